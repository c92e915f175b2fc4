# SPDX-License-Identifier: BSL-1.0
"""The soak of the tests, for longer and with many seeds."""

import re

from harness import Bench, BenchError
from harness import run as output_of

TEST = "recovery_suite/a_soak_loses_nothing_and_pays_for_nothing_twice"
ROUNDS = 60
SEEDS = {"sqlite": range(1, 7), "postgres": range(7, 10)}


def run(bench: Bench) -> None:
    for store, seeds in SEEDS.items():
        bench.heading(f"{len(seeds)} nights of {ROUNDS} mishaps over 2,000 items, on {store}")
        totals = [0, 0, 0]
        for seed in seeds:
            printed = output_of(
                [bench.program("runner_tests"), f"--run_test={TEST}", "--log_level=message"],
                {"SOAK_ROUNDS": str(ROUNDS), "SOAK_SEED": str(seed), "TEST_STORE": store},
                patience_s=900,
            )
            found = re.search(r"soak: (\d+) calls, (\d+) for a stored answer, (\d+)", printed)
            if found is None:
                raise BenchError(f"the soak gave no counts:\n{printed}")
            totals = [total + int(count) for total, count in zip(totals, found.groups())]
        for name, total in zip(("calls", "calls for a stored answer", "wrong results"), totals):
            bench.count(name, total)
