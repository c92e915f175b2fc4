#!/usr/bin/env bash
# What compilers make of Reprise: their words for a user's mistakes, and the portable libraries as
# objects for Windows.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "compilers.sh: $*" >&2
    exit 1
}

# As system headers, which is how an installed copy is seen.
for toolchain in g++:/usr clang++-19:/usr "g++:$NEWEST_BOOST"; do
    compiler=${toolchain%%:*} boost=${toolchain#*:}/include
    for name in refused refused_types; do
        echo "-- $compiler on $name.cpp, with the Boost in $boost"
        source=test/consumer/$name.cpp
        said=$(LC_ALL=C "$compiler" -std=c++20 -O1 -isystem include -I "$boost" -c "$source" \
            -o /dev/null 2>&1) || true
        wanted=0
        while read -r words; do
            grep -F 'error:' <<<"$said" | grep -F "$words" >/dev/null ||
                fail "$compiler did not say '$words', but: $said"
            wanted=$((wanted + 1))
        done < <(sed -n 's|^ *// says: ||p' "$source")
        [[ $(grep -c ' error: ' <<<"$said") == "$wanted" ]] || fail "expected $wanted errors: $said"
    done
done

# The other libraries' headers are this machine's, so nothing is linked or run.
echo "-- MinGW-w64 on reprise::retry and reprise::llm"
mkdir "$scratch/openssl"
ln -s /usr/include/{boost,pcre2.h,utf8proc.h} "$scratch"
ln -s /usr/include/openssl/* "/usr/include/$(g++ -print-multiarch)"/openssl/* "$scratch/openssl"
for module in llm http retry batch validate telemetry async trace text; do
    find "$PWD/src/$module" -name '*.cpp' -printf '#include "%p"\n' >"$scratch/$module.cpp"
    # Unoptimised, the names of Beast's functions overflow the object format.
    [[ $module == http ]] && level=-O1 || level=-O0
    echo "$level -c $scratch/$module.cpp -o $scratch/$module.o"
done | xargs -P "$(nproc)" -L 1 x86_64-w64-mingw32-g++-posix -std=c++20 -Wa,-mbig-obj \
    -D_WIN32_WINNT=0x0A00 -DREPRISE_BUILDING_LIBRARY -Wno-subobject-linkage \
    -I include -I src -isystem "$scratch"
echo "-- passed"
