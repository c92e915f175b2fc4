#!/bin/sh
# A simulated agent. It reads its prompt, and answers as its argument says.
cat >/dev/null
case "$1-$REPRISE_ATTEMPT" in
busy-1)
    echo "You've hit your usage limit. Try again in 1 second."
    exit 1
    ;;
broken-*)
    echo "internal error" >&2
    exit 1
    ;;
esac
echo 'I have read it. {"verdict": "approve"}'
