#!/bin/sh
# Runs the starter workflow on the model at LLAMACPP_BASE_URL, with `reprise` from PATH.
set -eu
reviews=$(realpath "$(dirname "$0")/reviews.csv")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

# Takes the job's name, and then further flags. A model this small may fail some items, and
# the advice on those is left out, since the store is not kept.
run() {
    reprise run "$1.yaml" --store . --max-parallel 1 --output "$1.jsonl" --job-id "$@" 2>&1 |
        grep --line-buffered -vE '^(To |  )|^[0-9]+/|attempt [0-9]+ of' >&2
    grep -q '"status":"completed"' "$1.jsonl" || {
        echo "The model completed no item." >&2
        exit 1
    }
}

reprise init . --model llamacpp/local 2>/dev/null
# A small model may never stop writing.
sed 's/# run_mode: batch.*/max_tokens: 64/' workflow.yaml >grammar.yaml
sed 's/max_tokens: 64/&\n        structured_output: false/' grammar.yaml >prompt.yaml

printf 'The model in this demo is real, and runs on this machine.\n\n%s\n' "$(cat grammar.yaml)" >&2
printf '\n--- The server holds the model to the schema with a grammar ---\n' >&2
run grammar
cat grammar.jsonl
printf '\n--- With structured_output: false, as on a server that has none ---\n' >&2
run prompt --input "$reviews"

printf '\n--- What healed ---\n' >&2
grep -h '"passed":true' grammar.jsonl prompt.jsonl ||
    echo "Nothing: this model fixed no answer, or had none to fix." >&2
printf '\nTo use a server of your own: reprise init FOLDER --model llamacpp/MODEL\n' >&2
