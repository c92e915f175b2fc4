#!/bin/sh
sum=$(sh add.sh 2 3)
[ "$sum" = 5 ] || { echo "add.sh 2 3 gave $sum, not 5" >&2; exit 1; }
echo "1 test passed"
