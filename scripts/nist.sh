#!/bin/sh
# Runs Mitchell's problems, and prints levels, dofs, time and effectivity. Arguments go to `aposteriori run`.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
if [ -z "${APOSTERIORI:-}" ]; then
    cargo build --release --locked --manifest-path "$root/Cargo.toml"
    APOSTERIORI=$root/target/release/aposteriori
fi

# From a convergence.csv, whose columns are found by name.
print_last_level() {
    awk -F, -v name="$1" '
        function shown(key, format) { return $at[key] == "" ? "-" : sprintf(format, $at[key]) }
        NR == 1 { for (column = 1; column <= NF; column++) at[$column] = column; next }
        { row = sprintf("%-16s %6d %8d %8.3f %9s %9s %11s", name, NR - 1, $at["dofs"], $at["seconds"],
            shown("estimate", "%.1e"), shown("error", "%.1e"), shown("effectivity", "%.3f")) }
        END { print row }' "$2"
}

status=0
printf '%-16s %6s %8s %8s %9s %9s %11s\n' problem levels dofs seconds estimate error effectivity
for file in "$root"/configs/nist/*.toml; do
    name=$(basename "$file" .toml)
    if "$APOSTERIORI" run "$file" --quiet --out "results/nist/$name" "$@"; then
        print_last_level "$name" "results/nist/$name/convergence.csv"
    else
        echo "$name FAILED"
        status=1
    fi
done
exit $status
