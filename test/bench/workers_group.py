# SPDX-License-Identifier: BSL-1.0
"""Many workers on a PostgreSQL server of the benchmark's own, with its default settings."""

import os
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from harness import SOURCE_DIR, Bench, measure, seconds
from harness import run as output_of

SERVER = SOURCE_DIR.parent / "support" / "postgres.sh"


@contextmanager
def postgres() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folder = output_of(["sh", SERVER, "start", port, os.getpid()]).strip()
    try:
        yield f"postgresql://tester:s3cret-of-the-tests@127.0.0.1:{port}/postgres"
    finally:
        output_of(["sh", SERVER, "stop", folder])


def scaling(bench: Bench, url: str) -> None:
    bench.heading("4,000 items that wait 100 ms, 10 at once for each worker")
    times = {}
    for workers in (1, 4):
        job = [url, 4_000, 10, f"by-{workers}"]
        measure([bench.program("job_bench"), "detach", *job])
        start = time.perf_counter()
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(measure, [[bench.program("job_bench"), "worker", *job]] * workers))
        times[workers] = time.perf_counter() - start
    bench.beat("time of 4 workers, of 1", seconds, times[4], times[1], 3.4)


def no_ops(bench: Bench, url: str) -> None:
    bench.heading("No-op tasks on PostgreSQL, one worker")
    for count, at_once in ((5_000, 1), (50_000, 10), (50_000, 256)):
        figures = measure([bench.program("job_bench"), "run", url, count, at_once, at_once])
        bench.count(f"tasks a second, {at_once} at once", round(count / figures["wall_s"]))
    bench.heading("Claiming 10 of 1,000,000 queued tasks")
    few, many = (
        measure([bench.program("job_bench"), "claims", url, queued, 10, queued])
        for queued in (10_000, 1_000_000)
    )
    bench.compare("time, of 10,000", seconds, many["claim_s"], few["claim_s"], 2)
    bench.count("items stored a second", round(1_000_000 / many["wall_s"]))


def run(bench: Bench) -> None:
    with postgres() as url:
        scaling(bench, url)
        no_ops(bench, url)
