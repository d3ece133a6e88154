#!/bin/sh
# Wu, "A Modified Polynomial Preserving Recovery and Its Applications to A Posteriori Error Estimates" (2010).
set -eu
paper=wu root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/papers/common.sh
. "$root/scripts/papers/common.sh"

run crack wu-crack
run checkerboard wu-checkerboard
if ! $quick; then
    run disk-1 wu-disk
    for drive in 10 20; do
        run "disk-$drive" wu-disk --set "eigen.drive=[$drive]" --set stop.dofs=200000
    done
fi
judge
