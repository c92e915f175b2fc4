#!/bin/sh
# Runs papers.yaml with and without quotes, on Ollama's model `local` and with `reprise` from PATH.
set -eu
here=$(realpath "$(dirname "$0")")
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
cp "$here/papers.yaml" "$here/papers.csv" .

score() {
    reprise eval "$@" --store . --expect authors --expect title --expect journal \
        --expect year --expect pages
}

# Takes the job's name, and then further flags. A small model may fail some items, which is status 1.
run() {
    reprise run papers.yaml --store . --max-parallel 1 --quiet --job-id "$@" >/dev/null 2>log ||
        [ $? = 1 ] || { cat log >&2 && exit 2; }
    score "$1" | sed -n 1p
    score "$1" --json >"$1.json"
}

printf 'The model in this demo is real, and runs on this machine.\n\n%s\n' "$(cat papers.yaml)"
printf '\n--- With the schema alone, valid answers can be wrong ---\n'
run schema

# shellcheck disable=SC2016 # The variable is the workflow's.
quotes='{from: "${item.text}", fields: [authors, title, journal, year, pages], distinct: true}'
printf '\n--- With quotes: %s ---\n' "$quotes"
run quotes --set "validate.quotes=$quotes" --reuse schema

printf '\n--- The wrong values that became right ---\n'
reprise results quotes --store . | python3 -c '
import json, sys
before, after = (json.load(open(f"{job}.json"))["wrong_answers"] for job in ("schema", "quotes"))
outputs = {result["id"]: result["output"] for result in map(json.loads, sys.stdin)}
for item, field, was in ((one["id"], one["field"], one["answer"]) for one in before):
    if outputs[item] and not any((one["id"], one["field"]) == (item, field) for one in after):
        print(f"{item}: {field} was {was!r}, and is now {outputs[item][field]!r}")'
