#!/bin/sh
# Reproduces all five papers. With --quick, the large runs are cut short.
status=0
for paper in wu huang zhang guo hu-ma; do
    sh "$(dirname "$0")/$paper.sh" "$@" || status=1
done
exit $status
