#!/usr/bin/env bash
# Counts the instructions of iode's solves under callgrind, which the machine's load does not disturb.
#
# usage: benches/instructions/count.sh [--against FILE] [PROBLEM]...
#
# The problems are the features in Cargo.toml; all by default. Each line holds a problem, a case,
# the steps and the instructions. FILE is the output of an earlier run: each line then gains its
# steps and the change in instructions, and the exit status is 3 if one has grown by over 3%.
set -euo pipefail
export LC_ALL=C

earlier=/dev/null
if [ "${1:-}" = --against ]; then
    earlier=$(realpath -e "$2")
    shift 2
fi
cd "$(dirname "$0")"
[ $# -gt 0 ] || set -- $(sed -n 's/ = \[\]$//p' Cargo.toml)
dumps=$(mktemp -d)
trap 'rm -rf "$dumps"' EXIT
cp ../../Cargo.lock .

count() {
    cargo build --quiet --release --features "$1"
    valgrind --quiet --tool=callgrind --callgrind-out-file="$dumps/$1" --toggle-collect=counted \
        --dump-after=counted "${CARGO_TARGET_DIR:-target}/release/instructions" >"$dumps/cases"
    local call=1 case
    while read -r case; do
        echo "$case $(sed -n 's/^totals: //p' "$dumps/$1.$call")"
        call=$((call + 1))
    done <"$dumps/cases"
}

for problem; do count "$problem"; done | awk -v earlier="$earlier" '
    BEGIN { while ((getline <earlier) > 0) { steps[$1, $2] = $3; counts[$1, $2] = $4 } }
    {
        printf "%-14s %-8s %7d %12.0f", $1, $2, $3, $4
        if (($1, $2) in counts) {
            change = 100 * ($4 / counts[$1, $2] - 1)
            printf " %7d %+7.1f%%", steps[$1, $2], change
            if (change > 3) status = 3
        }
        print ""
    }
    END { exit status }'
