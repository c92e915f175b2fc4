#!/bin/sh
# Each step reads its task as JSON, and prints the tasks that follow.
set -eu
case "$1" in
split)
    echo '[{"kind": "Count", "value": "the quick brown fox"},
           {"kind": "Count", "value": "jumps over the lazy dog"}]'
    ;;
count)
    # A file for each task, so that running one twice does no harm.
    cut -d '"' -f 8 >"$REPRISE_IDEMPOTENCY_KEY.words"
    echo '[]'
    ;;
sum)
    echo "[{\"kind\": \"Report\", \"value\": {\"words\": $(cat ./*.words | wc -w)}}]"
    rm ./*.words
    ;;
esac
