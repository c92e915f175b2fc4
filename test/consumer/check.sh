#!/usr/bin/env bash
# Uses Reprise as a stranger would, away from the checkout: from its packages, from a git URL, and
# with `full` as a subdirectory. usage: NEWEST_BOOST=PREFIX check.sh PACKAGES_FOLDER [full]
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
    [[ $(tr -s ' \n' ' ' <<<"$said") == *"$1"* ]] || fail "expected '$1' from ${*:2}, which said: $said"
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
cp "$checkout"/test/consumer/{CMakeLists.txt,*.cmake} "$checkout"/example/*.cpp project
only_boost=(-DCMAKE_DISABLE_FIND_PACKAGE_{OpenSSL,SQLite3,PostgreSQL,CLI11}"=ON")

echo "-- the packaged runners"
dpkg-deb --extract "$packages"/*.deb deb
tar -xzf "$packages"/*.tar.gz -C tar --strip-components 1
expect libsqlite3 dpkg-deb --field "$packages"/*.deb Depends
for prefix in deb/usr tar; do
    expect '"status":"completed"' "$prefix/bin/reprise" demo
    ls "$prefix"/share/{man/man1/reprise.1,bash-completion/completions/reprise} >/dev/null
done

echo "-- the runner of the .tar.gz, in a root that has only glibc and a shell"
mkdir -p root/{dev,proc,tmp,work}
cp -r tar root/opt
dpkg-query --listfiles libc6 dash | grep -E '^(/usr)?/(bin|lib|lib64)/' |
    tar --create --no-recursion --absolute-names --files-from - | tar --extract -C root 2>/dev/null
cp "$checkout/example/starter/reviews.csv" root/work
# shellcheck disable=SC2016 # The variable is the workflow's.
echo 'map: {steps: [{shell: "echo ${item.text}"}]}' >root/work/w.yaml
# shellcheck disable=SC2016 # The inner shell expands it.
in_root() {
    unshare --map-root-user --mount sh -c \
        'mount --rbind /dev root/dev && mount --rbind /proc root/proc && exec chroot root /bin/sh -c "$0"' \
        "cd /work && HOME=/work TMPDIR=/tmp /opt/bin/reprise $*"
}
expect '"status":"completed"' in_root demo
expect 'Wrote first.xlsx' in_root run w.yaml --input reviews.csv --table first.xlsx
expect 'finished: 3 of 3 completed' in_root run w.yaml --input first.xlsx
expect 'No such file' in_root status --store 'postgresql://nobody@/none?host=/tmp'

consume installed-retry tcp_connect retry -DCMAKE_PREFIX_PATH="$scratch/tar" "${only_boost[@]}"
expect 'Connected to' installed-retry/program
expect 'reprise::llm needs: OpenSSL::SSL' \
    configure lacking self_healing llm -DCMAKE_PREFIX_PATH="$scratch/tar" "${only_boost[@]}"
consume installed-all self_healing 'workflow;testing' -DCMAKE_PREFIX_PATH="$scratch/deb/usr" \
    -DAS_SHARED_OBJECT=ON
expect '2 parties' installed-all/program

echo "-- pkg-config"
pc_folder=$(dirname "$(find "$scratch/tar" -name reprise.pc)")
read -ra flags <<<"$(PKG_CONFIG_PATH=$pc_folder pkg-config --cflags --libs reprise)"
c++ -std=c++20 project/durable_job.cpp "${flags[@]}" -o by-pkg-config
expect '"output":9' ./by-pkg-config

echo "-- builds that differ from the library's"
newest=$(sed -n 's/^#define BOOST_VERSION //p' "$NEWEST_BOOST/include/boost/version.hpp")
expect "needs: Boost 1.81, which it was built with, but this project has Boost 1.$((newest / 100 % 1000))" \
    configure other-boost tcp_connect retry -DCMAKE_PREFIX_PATH="$scratch/tar" -DBoost_ROOT="$NEWEST_BOOST"
echo '#include <reprise/retry/clock.hpp>
int main() { return reprise::steady_clock() == nullptr; }' >small.cpp
# refused SETTING PROGRAMS_VALUE LIBRARYS_VALUE FLAG...
refused() {
    c++ -std=c++20 -O2 "${@:4}" small.cpp "${flags[@]}" -o small >log 2>&1 && fail "${*:4} links"
    expect "this_program_has<reprise::detail::$1, $2l>" cat log
    expect "reprise_was_built_with<reprise::detail::$1, $3l>" cat log
}
refused boost_version "$newest" 108100 -isystem "$NEWEST_BOOST/include"
refused boost_asio_enable_handler_tracking 1 0 -DBOOST_ASIO_ENABLE_HANDLER_TRACKING
refused boost_asio_no_typeid 1 0 -DBOOST_ASIO_NO_TYPEID
refused boost_asio_has_epoll 0 1 -DBOOST_ASIO_DISABLE_EPOLL -shared -fPIC
refused boost_asio_recycling_allocator_cache_size 8 2 -DBOOST_ASIO_RECYCLING_ALLOCATOR_CACHE_SIZE=8 \
    -flto -Wl,--gc-sections

{ clang++-19 -std=c++20 small.cpp "${flags[@]}" -o small && ./small; } || fail "Clang is refused"

# The URL is that of a copy, so that what is not committed yet is tested too.
mkdir origin
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null --ignore-failed-read -T - -c | tar -x -C origin
git -C origin init -q -b main
git -C origin add .
git -C origin -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm copy
consume fetched http_request retry -DGIT_URL="file://$scratch/origin" "${only_boost[@]}" \
    -DCMAKE_CXX_FLAGS=-DBOOST_ASIO_ENABLE_HANDLER_TRACKING
expect '@asio|' fetched/program
expect '12 in stock' fetched/program

if [[ ${2:-} == full ]]; then
    echo "-- getting started"
    mkdir start
    # shellcheck disable=SC2016 # These are Markdown's backquotes.
    sed -n '/^```cmake$/,/^```$/{//!p}' "$checkout/doc/getting-started.md" >start/CMakeLists.txt
    cp project/*.cpp start
    cp -r origin start/reprise
    { cmake -S start -B start/build && cmake --build start/build --parallel "$(nproc)"; } >log 2>&1 || fail "$(cat log)"
    expect 'Connected to' start/build/tcp_connect
    expect '12 in stock' start/build/http_request
    expect '2 parties' start/build/self_healing

    consume boost-subproject self_healing testing -DCHECKOUT="$scratch/origin" \
        -DBOOST_PREFIX="$NEWEST_BOOST"
    expect '2 parties' boost-subproject/program
    ninja -C boost-subproject -t deps >log
    ! grep -m1 /usr/include/boost log || fail "the system's Boost was read"

    consume without-libpq durable_job workflow -DCHECKOUT="$scratch/origin" \
        -DCMAKE_DISABLE_FIND_PACKAGE_PostgreSQL=ON
    expect '"output":9' without-libpq/program
    expect 'built without PostgreSQL' without-libpq/program postgresql://127.0.0.1:1/none
    [[ -z $(find without-libpq -name '*reprise_testing*.a') ]] || fail "what is not linked was built"
fi
echo "-- passed"
