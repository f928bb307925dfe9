#!/usr/bin/env bash
# Races iode against heyoka on small orbits and oscillators, at equal achieved error.
#
# usage: benches/heyoka/race.sh [build]
#
# The first run installs heyoka and GCC 14 from conda-forge with micromamba, into HEYOKA_PREFIX or else under
# `target`, and builds both sides. With `build` it stops there.
set -euo pipefail
cd "$(dirname "$0")"
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
prefix=${HEYOKA_PREFIX:-$target/heyoka}

[ -d "$prefix/include/heyoka" ] ||
    micromamba create -y -q -p "$prefix" -c conda-forge heyoka=7.9 libboost-headers=1.88 tbb-devel gxx=14
cp ../../Cargo.lock .
cargo build --quiet --release
[ "$target/peer" -nt peer.cpp ] ||
    "$prefix/bin/g++" -std=c++23 -O2 peer.cpp -o "$target/peer" -isystem "$prefix/include" -L"$prefix/lib" \
        -Wl,-rpath,"$prefix/lib" -lheyoka -lmp++ -lfmt -lboost_serialization
[ "${1:-}" != build ] || exit 0

"$target/peer" >"$target/peer.txt"
"$target/release/heyoka-race" <"$target/peer.txt"
