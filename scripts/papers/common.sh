# shellcheck shell=sh
# What the papers' scripts share. Each sets `paper` and `root`, sources this, makes its runs, and calls `judge`.

quick=false
case "${1:-}" in
    "") ;;
    --quick) quick=true ;;
    *) echo "usage: $0 [--quick]" >&2 && exit 2 ;;
esac

program=${APOSTERIORI:-${root:?}/target/release/aposteriori}
if [ ! -x "$program" ] && ! program=$(command -v "${APOSTERIORI:-aposteriori}"); then
    echo "error: no aposteriori found; run cargo build --release, or set APOSTERIORI" >&2
    exit 2
fi
out=${RESULTS:-results}/papers/${paper:?}
rm -rf "$out"

# run NAME CONFIG [OPTION...]
run() {
    name=$1 config=$2
    shift 2
    echo "$paper: $name" >&2
    "$program" run "$root/configs/papers/$config.toml" --quiet --out "$out/$name" "$@"
}

# size FULL QUICK
size() {
    if $quick; then echo "$2"; else echo "$1"; fi
}

judge() {
    RESULTS=$out QUICK=$quick awk -f "$root/scripts/papers/judge.awk" "$root/scripts/papers/$paper.txt"
}
