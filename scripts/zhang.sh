#!/bin/sh
# Zhang, "Polynomial Preserving Gradient Recovery and A Posteriori Estimate for Bilinear Element on Irregular Quadrilaterals" (2004).
set -eu
paper=zhang root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/papers/common.sh
. "$root/scripts/papers/common.sh"

run subdivided zhang

# Each mesh is perturbed anew, by 0.2 h^(1 + alpha) in units of the coarsest h. Their rows are joined as levels.
# Only on fine meshes does the perturbation outweigh the term of second order.
for alpha in $(size "0 0.5 1" ""); do
    mkdir -p "$out/alpha-$alpha"
    for divisions in 512 1024; do
        jitter=$(awk "BEGIN { print 0.2 * (512 / $divisions) ^ $alpha }")
        run "alpha-$alpha/$divisions" zhang --set stop.levels=1 --set "mesh.rectangle.divisions=$divisions" \
            --set "mesh.rectangle.jitter=$jitter" --set output.report=false
        tail -n "$([ "$divisions" = 512 ] && echo 2 || echo 1)" "$out/alpha-$alpha/$divisions/convergence.csv" \
            >>"$out/alpha-$alpha/convergence.csv"
    done
done
judge
