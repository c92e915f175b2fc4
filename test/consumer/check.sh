#!/usr/bin/env bash
# Uses Reprise as a stranger would, away from the checkout: from its packages, from a git URL, and as
# a subdirectory. usage: check.sh PACKAGES_FOLDER
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/../..")
packages=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset REPRISE_STORE

fail() {
    echo "check.sh: $*" >&2
    exit 1
}

# expect TEXT COMMAND...: the command's output must hold the text.
expect() {
    local said
    said=$("${@:2}" 2>&1) || true
    [[ $said == *"$1"* ]] || fail "expected '$1' from ${*:2}, which said: $said"
}

# configure NAME EXAMPLE COMPONENTS [SETTING...]
configure() {
    cmake -S project -B "$1" -G Ninja -DCMAKE_EXPORT_COMPILE_COMMANDS=ON \
        -DSOURCE="$scratch/project/$2.cpp" -DCOMPONENTS="$3" "${@:4}"
}

consume() {
    echo "-- $1"
    configure "$@" >log 2>&1 || fail "$(cat log)"
    cmake --build "$1" --parallel "$(nproc)" >>log 2>&1 || fail "$(cat log)"
    ! grep warning: log || fail "$1 has warnings"
    if grep -E -m1 -e '-W(error|all|conversion)|NO_DEPRECATED|/test/' "$1/compile_commands.json"; then
        fail "our warnings, options or tests are in the build of $1"
    fi
}

mkdir project tar
cp "$checkout/test/consumer/CMakeLists.txt" "$checkout"/example/*.cpp project
only_boost=(-DCMAKE_DISABLE_FIND_PACKAGE_{OpenSSL,SQLite3,PostgreSQL,CLI11}"=ON")

echo "-- the packaged runners"
dpkg-deb --extract "$packages"/*.deb deb
tar -xzf "$packages"/*.tar.gz -C tar --strip-components 1
expect libsqlite3 dpkg-deb --field "$packages"/*.deb Depends
for prefix in deb/usr tar; do
    expect '"status":"completed"' "$prefix/bin/reprise" demo
    ls "$prefix"/share/{man/man1/reprise.1,bash-completion/completions/reprise} >/dev/null
done

consume installed-retry tcp_connect retry -DCMAKE_PREFIX_PATH="$scratch/tar" "${only_boost[@]}"
expect 'Connected to' installed-retry/program
expect 'reprise::llm needs: OpenSSL::SSL' \
    configure lacking self_healing llm -DCMAKE_PREFIX_PATH="$scratch/tar" "${only_boost[@]}"
consume installed-all self_healing 'workflow;testing' -DCMAKE_PREFIX_PATH="$scratch/deb/usr"
expect '2 parties' installed-all/program

echo "-- pkg-config"
pc_folder=$(dirname "$(find "$scratch/tar" -name reprise.pc)")
read -ra flags <<<"$(PKG_CONFIG_PATH=$pc_folder pkg-config --cflags --libs reprise)"
c++ -std=c++20 project/durable_job.cpp "${flags[@]}" -o by-pkg-config
expect '"output":9' ./by-pkg-config

# The URL is that of a copy, so that what is not committed yet is tested too.
mkdir origin
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null --ignore-failed-read -T - -c | tar -x -C origin
git -C origin init -q -b main
git -C origin add .
git -C origin -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm copy
consume fetched custom_sink retry -DGIT_URL="file://$scratch/origin" "${only_boost[@]}"
expect failures_total fetched/program

consume without-libpq durable_job workflow -DCHECKOUT="$scratch/origin" \
    -DCMAKE_DISABLE_FIND_PACKAGE_PostgreSQL=ON
expect '"output":9' without-libpq/program
expect 'built without PostgreSQL' without-libpq/program postgresql://127.0.0.1:1/none
[[ -z $(find without-libpq -name '*reprise_testing*.a') ]] || fail "what is not linked was built"
echo "-- passed"
