#!/bin/sh
# Huang, Wei, Yang and Yi, "A New a Posteriori Error Estimate for Adaptive Finite Element Methods" (2011).
set -eu
paper=huang root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/papers/common.sh
. "$root/scripts/papers/common.sh"

for example in lshape-cvdt lshape crack uniform; do
    run "$example" "huang-$example"
    run "$example-interpolated" "huang-$example" --set method.smoothing_form=interpolated
done
for sweeps in 1 2 3 10; do
    run "sweeps-$sweeps" huang-lshape --set "method.sweeps=$sweeps" --set stop.dofs=3000
done
judge
