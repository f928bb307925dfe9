#!/usr/bin/env bash
# Builds and runs the benchmarks, and rewrites the tables and plots of docs/performance.md.
#
# usage: benches/report.sh [--build-only] [race | large | sensitivity | sweep | events | compile]...
#
# Without a name it does every section. --build-only does all that is not timed, and writes no page.
# SUNDIALS_LIB may name the `lib` that sundials-release.sh made; otherwise that script is run once.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
docs=$(dirname "$here")/docs
target=$(realpath -m "${CARGO_TARGET_DIR:-$here/target}")
all=(race large sensitivity sweep events compile)

build_only=false
sections=()
for argument in "$@"; do
    if [ "$argument" = --build-only ]; then
        build_only=true
    elif printf '%s\n' "${all[@]}" | grep -qxF -- "$argument"; then
        sections+=("$argument")
    else
        echo "usage: report.sh [--build-only] [SECTION]...; the sections are ${all[*]}" >&2
        exit 2
    fi
done
[ ${#sections[@]} -gt 0 ] || sections=("${all[@]}")

use_optimised_sundials() {
    local lib=${SUNDIALS_LIB:-$target/sundials/lib}
    if [ -z "${SUNDIALS_LIB:-}" ] && [ ! -e "$lib/libsundials_ida.so" ]; then
        sh "$here/sundials-release.sh" "$target/sundials" >&2
    fi
    # The loader would fall back on Debian's slow build without a word.
    for library in cvode cvodes ida; do
        [ -e "$lib/libsundials_$library.so" ] || { echo "no libsundials_$library.so in $lib" >&2; exit 1; }
    done
    export LD_LIBRARY_PATH=$lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
}

build() {
    local binaries=() section
    for section in "${sections[@]}"; do
        [ "$section" = compile ] || binaries+=(--bin "$section")
    done
    if [ ${#binaries[@]} -gt 0 ]; then
        use_optimised_sundials
        cargo build --release --locked --manifest-path "$here/Cargo.toml" --target-dir "$target" "${binaries[@]}"
    fi
    for section in "${sections[@]}"; do
        case $section in
        large) "$target/release/large" prepare ;;
        compile) "$here/compile-cost.sh" prepare ;;
        esac
    done
}

# Prints a section's Markdown.
measure() {
    case $1 in
    race) "$target/release/race" plot "$docs" ;;
    # A missed target is marked in the table.
    compile) "$here/compile-cost.sh" || [ $? = 3 ] ;;
    *) "$target/release/$1" ;;
    esac
}

hardware() {
    local processor memory vectors=SSE2
    processor=$(sed -n 's/^model name[^:]*: //p' /proc/cpuinfo | sed -n 1p)
    memory=$(awk '/^MemTotal/ { printf "%.0f", $2 / 2^20 }' /proc/meminfo)
    ! grep -qw avx2 /proc/cpuinfo || vectors=AVX2
    ! grep -qw avx512f /proc/cpuinfo || vectors=AVX-512
    [ -n "$processor" ] && processor="$processor with $vectors" || processor=$(uname -m)
    echo "Measured on $processor, $(nproc) cores and $memory GiB, under $(uname -s), with Rust $(rustc --version | cut -d' ' -f2)."
}

# replace NAME TEXT: puts the text between that name's markers.
replace() {
    local page=$docs/performance.md begin="<!-- begin $1 -->" end="<!-- end $1 -->" old
    old=$(<"$page")
    [[ $old == *"$begin"*"$end"* ]] || { echo "$page has no markers for $1" >&2; exit 1; }
    printf '%s\n\n%s\n\n%s\n' "${old%%"$begin"*}$begin" "$2" "$end${old#*"$end"}" >"$page"
}

build
$build_only && exit
for section in "${sections[@]}"; do
    text=$(measure "$section")
    replace "$section" "$text"
done
replace hardware "$(hardware)"
