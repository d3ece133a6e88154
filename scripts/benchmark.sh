#!/bin/sh
# Measures aposteriori beside NGSolve and scikit-fem. See docs/performance.md; --help lists the options.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
venv=${BENCHMARK_VENV:-$root/.venv/benchmark}
[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check ngsolve scikit-fem scipy pyamg
if [ -z "${APOSTERIORI:-}" ]; then
    cargo build --release --locked --manifest-path "$root/Cargo.toml"
    APOSTERIORI=$root/target/release/aposteriori
fi
# These force old kernels on the peers' BLAS.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
# Idle BLAS threads spin against NGSolve's own, which slows it.
export OPENBLAS_NUM_THREADS=1
exec "$venv/bin/python" "$root/scripts/benchmark/measure.py" "$APOSTERIORI" "$@"
