#!/bin/sh
# Guo, Zhang, Zhao and Zou, "Polynomial preserving recovery on boundary" (2016).
set -eu
paper=guo root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/papers/common.sh
. "$root/scripts/papers/common.sh"

for strategy in average merge; do
    run "1-$strategy" guo-1 --set "method.ppr_boundary=$strategy"
    run "2-$strategy" guo-2 --set "method.ppr_boundary=$strategy" --set "stop.levels=$(size 4 1)"
    run "3-$strategy" guo-3 --set "method.ppr_boundary=$strategy"
    run "4-$strategy" guo-4 --set "method.ppr_boundary=$strategy"
done
judge
