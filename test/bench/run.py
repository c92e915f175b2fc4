# SPDX-License-Identifier: BSL-1.0
"""Runs Reprise beside its baselines, and prints the ratios.

Exits with 1 if a target is missed, and with 2 if a benchmark cannot be run.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import batch_group
import chart
import compile_group
import healing_group
import http_group
import retry_group
import soak_group
import workers_group
import workflow_group
from harness import Bench, BenchError

GROUPS: dict[str, Callable[[Bench], None]] = {
    "retry": retry_group.run,
    "http": http_group.run,
    "workflow": workflow_group.run,
    "batch": batch_group.run,
    "workers": workers_group.run,
    "soak": soak_group.run,
    "compile": compile_group.run,
    "healing": healing_group.run,
    "healing-schema": healing_group.compare_retries,
    "healing-tuning": healing_group.tune,
}
USUAL = [name for name in GROUPS if not name.startswith("healing-")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bin_dir", type=Path, metavar="BIN_DIR", help="such as build/release/bin")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of: {', '.join(GROUPS)}")
    given = parser.parse_args()
    for name in given.groups:
        if name not in GROUPS:
            parser.error(f"no group is called '{name}'; there are: {', '.join(GROUPS)}")

    bench = Bench(given.bin_dir)
    print("Each pair is Reprise / the baseline.")
    try:
        for name in given.groups or USUAL:
            GROUPS[name](bench)
    except BenchError as error:
        print(error, file=sys.stderr)
        return 2
    if bench.bars:
        picture = given.bin_dir.parent / "performance.svg"
        picture.write_text(chart.draw(bench.bars), encoding="utf-8")
        print(f"\nThe chart is {picture}")
    print("\nMissed:" if bench.missed else "\nAll targets are met.", *bench.missed, sep="\n  ")
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
