#!/bin/sh
# Simulates an unreliable service, in the words that real tools use.
fail() {
    echo "$1" >&2
    exit 1
}

case "$*" in
fetch | "process 2")
    [ "$REPRISE_ATTEMPT" -gt 1 ] || fail "curl: (7) Failed to connect: Connection refused"
    ;;
tidy) fail "nothing to tidy" ;;
upload) fail "curl: (22) The requested URL returned error: 503" ;;
"process 4" | "process 5") fail "record $2 is malformed" ;;
esac
echo "done: $*"
