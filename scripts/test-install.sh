#!/bin/sh
# Installs the committed tree in every way that users can, and runs the crack each time in an empty folder.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# All builds share their dependencies.
export CARGO_TARGET_DIR="$work/target"

try() {
    mkdir "$work/$1/empty"
    (cd "$work/$1/empty" && ../bin/aposteriori init crack && ../bin/aposteriori run crack.toml --quiet)
    test -s "$work/$1/empty/results/crack/report.html"
    echo "installing from $1 works"
}

cargo install --locked --git "file://$root" --root "$work/git" aposteriori
try git

git clone --quiet "$root" "$work/clone"
(cd "$work/clone" && cargo package --locked --no-verify)
tar -xzf "$CARGO_TARGET_DIR"/package/aposteriori-*.crate -C "$work"
cargo install --locked --path "$work"/aposteriori-*/ --root "$work/package"
try package

# The second argument is what pip installs. A third is the PATH that it gets.
try_python() {
    python3 -m venv "$work/$1"
    PATH=${3:-$PATH} "$work/$1/bin/pip" install --quiet --disable-pip-version-check "$2"
    (cd "$work/$1" && bin/python -c "$CRACK")
    try "$1"
}
CRACK="
import aposteriori, subprocess
subprocess.run(['bin/aposteriori', 'init', 'crack'], check=True)
result = aposteriori.run('crack.toml', {'method.element': 'hp', 'stop': {'tolerance': 1e-8}})
assert result.verdict == 'guaranteed' and abs(result.quantities['intensity'].value - 1) < 1e-8, result
"

python3 -m venv "$work/tools"
"$work/tools/bin/pip" install --quiet --disable-pip-version-check maturin
(cd "$work/clone" && "$work/tools/bin/maturin" build --release --out "$work/dist" && "$work/tools/bin/maturin" sdist --out "$work/dist")
# The wheel must need no Rust, so its pip finds no program at all.
try_python wheel "$work"/dist/*.whl "$work/nowhere"
try_python sdist "$work"/dist/*.tar.gz
try_python pip-git "git+file://$root"
