#!/bin/sh
# Installs the committed tree from its git URL and from its package, and runs each binary in an empty folder.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Both builds share their dependencies.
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
