#!/bin/sh
# A PostgreSQL server on loopback, for the tests and the benchmarks.
#   postgres.sh start PORT OWNER_PID   prints its folder; it is stopped when the owner ends
#   postgres.sh crash|revive|stop FOLDER
#   postgres.sh sql URL STATEMENT
set -eu

bin=
for candidate in "$(pg_config --bindir 2>/dev/null || true)" /usr/lib/postgresql/*/bin; do
    if [ -z "$bin" ] && [ -x "$candidate/initdb" ]; then bin=$candidate; fi
done
[ -n "$bin" ] || { echo "no PostgreSQL server is installed" >&2; exit 1; }

# The server refuses to run as root.
server() {
    program=$bin/$1
    shift
    if [ "$(id -u)" = 0 ]; then
        setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$program" "$@" >&2
    else
        "$program" "$@" >&2
    fi
}

revive() {
    server pg_ctl start --silent --wait -D "$1/data" -l "$1/log" </dev/null >"$1/start.log" 2>&1
}

case $1 in
start)
    folder=$(mktemp -d /tmp/reprise-postgres-XXXXXX)
    cd "$folder"
    echo s3cret-of-the-tests >password
    [ "$(id -u)" != 0 ] || chown -R nobody "$folder"
    server initdb --no-sync --no-locale -E UTF8 -U tester -A scram-sha-256 --pwfile password \
        -D data 2>initdb.log
    printf "port = %s\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n" "$2" \
        >>data/postgresql.conf
    revive "$folder"
    # shellcheck disable=SC2016 # The inner shell expands them.
    setsid sh -c 'while kill -0 "$1" && [ -d "$2" ]; do sleep 1; done; exec sh "$0" stop "$2"' \
        "$0" "$3" "$folder" </dev/null >/dev/null 2>&1 &
    echo "$folder"
    ;;
crash) cd "$2" && server pg_ctl stop --silent --wait -m immediate -D data ;;
revive) cd "$2" && revive "$2" ;;
stop)
    cd "$2"
    server pg_ctl stop --silent --wait -m immediate -D data || true
    rm -rf "$2"
    ;;
sql) exec "$bin/psql" -X -q -A -t -v ON_ERROR_STOP=1 -d "$2" -c "$3" ;;
esac
