# shellcheck shell=bash
# Completes reprise in bash, and in zsh after `autoload bashcompinit; bashcompinit`.

_reprise_flags() {
    local watching='--output --table --trace --max-parallel --max-outage --lease --verbose --quiet'
    local store='--store --env-file'
    local letters="$store --item --cause --json"
    case $1 in
    init) echo --model ;;
    check) echo --config --input --sheet --encoding --header --set --prices --env-file --json ;;
    retry) echo --max-attempts --backoff --initial-delay --max-delay --jitter --timeout --deadline --retry-on --on-status --policy --no-input --trace --quiet --env-file ;;
    run) echo "--config --input --sheet --encoding --header --set --sample --seed --job-id --continue --limit --prices --max-cost --reuse --reuse-anyway $store --detach --entrypoint-value --initial-state --pool $watching" ;;
    resume) echo "$store --limit --prices --max-cost --workflow --settle --abandon --detach $watching" ;;
    worker) echo "$store $watching" ;;
    report) echo "$store --output --item" ;;
    'batch retrieve') echo "$store" ;;
    rm) echo "$store --older-than --yes" ;;
    forget) echo "$store --where --yes" ;;
    eval) echo "$store --expect --max-wrong --exact --json" ;;
    amend) echo "$store --from --sheet --encoding" ;;
    results) echo "$store --json --table --as-examples --step" ;;
    status | 'dlq stats' | 'batch '*) echo "$store --json" ;;
    'dlq retry') echo "$letters --prices --max-cost --workflow --run-mode --keep-finished --exhausted --reduce --no-reduce $watching" ;;
    'dlq export') echo "$letters --output" ;;
    'dlq '*) echo "$letters" ;;
    esac
}

_reprise() {
    local typed=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} job_at=2 words=
    if [[ $command == dlq || $command == batch ]]; then
        command+=" ${COMP_WORDS[2]}" job_at=3
    fi
    if [[ $typed == -* ]]; then
        words="$(_reprise_flags "$command") --help"
    elif ((COMP_CWORD == 1)); then
        words='demo init run check resume worker report results eval amend status dlq batch rm forget retry'
    elif ((COMP_CWORD < job_at)); then
        words='status retrieve cancel'
        [[ $command == batch* ]] || words='list stats show export purge retry'
    elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == --run-mode ]]; then
        words='online batch'
    elif ((COMP_CWORD == job_at)) && [[ ! $command =~ ^(demo|init|run|check|retry)$ ]]; then
        # compgen expands its words, so only what an id may hold is passed on.
        words=$(reprise status 2>/dev/null | grep -o '^[A-Za-z0-9._-]*')
    fi
    # shellcheck disable=SC2207 # zsh has no mapfile, and no word holds a space.
    COMPREPLY=($(compgen -W "$words" -- "$typed"))
}

complete -o default -F _reprise reprise
