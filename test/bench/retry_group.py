# SPDX-License-Identifier: BSL-1.0
"""The retry loop, against one written by hand and against tenacity and stamina."""

from pathlib import Path

from harness import Bench, Command, least, measure, medians, python_peer, seconds, size

AT_ONCE = 100_000

# How the step fails, by its name in retry_bench. The targets are for the first.
WAYS = {
    "code": "an error code",
    "exception": "an exception",
    "status": "an HTTP status",
    "answer": "an invalid answer",
}


def ours(bench: Bench, work: str, count: int) -> Command:
    return both(bench, work, count)[0]


def both(bench: Bench, work: str, count: int, way: str = "code") -> list[Command]:
    return [[bench.program("retry_bench"), loop, way, work, count] for loop in ("reprise", "hand")]


def time_each(bench: Bench, work: str, count: int, at_most: float) -> None:
    for way, words in WAYS.items():
        runs = count // 20 if (way, work) == ("exception", "failures") else count
        we, hand = (figures["cpu_s"] / runs for figures in least(both(bench, work, runs, way), 15))
        bench.compare(f"time, {words}", seconds, we, hand, at_most if way == "code" else None)


def one_at_a_time(bench: Bench) -> None:
    bench.heading("First attempt succeeds, beside a hand-written loop", "A first success: time")
    time_each(bench, "success", 500_000, at_most=1.3)
    allocations = measure([bench.program("allocation_bench")])
    bench.count("allocations", allocations["reprise"], at_most=0)
    bench.count("allocations, hand-written loop", allocations["hand"])
    bench.heading("Two failures and no wait, beside the same", "Two error codes, no wait: time")
    time_each(bench, "failures", 100_000, at_most=4)


def concurrent_calls(bench: Bench) -> None:
    work = f"{AT_ONCE:,} at once"
    bench.heading(f"{work}, two failures, 100 ms waits", f"{work}: CPU", f"{work}: memory")
    cpu = {}
    for way, words in WAYS.items():
        we, hand = least(both(bench, "concurrent", AT_ONCE, way), 7)
        cpu[way], at_most = we["cpu_s"], 1.0 if way == "code" else None
        bench.compare(f"CPU, {words}", seconds, we["cpu_s"], hand["cpu_s"], at_most)
        each = (figures["bytes"] / AT_ONCE for figures in (we, hand))
        bench.compare(f"memory each, {words}", size, next(each), next(each), at_most)
    for peer, way, at_least in (("tenacity", "code", 12), ("stamina", "exception", 6)):
        theirs = measure([*python_peer(f"{peer}_concurrent.py"), AT_ONCE])
        bench.beat(f"CPU, {peer}, {WAYS[way]}", seconds, cpu[way], theirs["cpu_s"], at_least)


def traced_concurrent(bench: Bench) -> None:
    bench.heading(f"{AT_ONCE:,} at once, with a JSON Lines sink")
    works = ("traced_concurrent", "concurrent")
    traced, plain = least([ours(bench, work, AT_ONCE) for work in works], 7)
    bench.compare("CPU, with no sink", seconds, traced["cpu_s"], plain["cpu_s"])


def available_bytes() -> int:
    fields = Path("/proc/meminfo").read_text().split()
    return 1024 * int(fields[fields.index("MemAvailable:") + 1])


def millions_at_once(bench: Bench) -> None:
    [small] = medians([ours(bench, "concurrent", AT_ONCE)], 9)
    fits = (n for n in (100, 50) if 1.2 * n * small["bytes"] < available_bytes())
    many = next(fits, 10) * AT_ONCE
    bench.heading(f"{many:,} at once", f"{many:,} at once: CPU each")
    large = measure(ours(bench, "concurrent", many))
    for what, name, unit in (("CPU", "cpu_s", seconds), ("memory", "bytes", size)):
        each = f"{what} each, at {AT_ONCE:,}"
        bench.compare(each, unit, large[name] / many, small[name] / AT_ONCE, 1.3)
    outside = (large["user_s"] / many, small["user_s"] / AT_ONCE)
    bench.compare("that CPU outside the kernel", seconds, *outside)


def shared_guards(bench: Bench) -> None:
    count = 1_000_000
    bench.heading("Two threads share a breaker, a throttle and a policy", "Two threads: CPU each")
    for kind, what in (("breaker", "CPU each, one thread"), ("rate_breaker", "the same, by rate")):
        two, one = least([ours(bench, work, count) for work in (f"shared_{kind}", kind)], 31)
        bench.compare(what, seconds, two["cpu_s"] / count, one["cpu_s"] / count, 1.5)


def timer_lateness(bench: Bench) -> None:
    for count in (1_000, AT_ONCE):
        bench.heading(f"Lateness of a 100 ms wait, {count:,} at once")
        we, hand = medians(both(bench, "lateness", count), 15)
        bench.compare("all first attempts, by hand", seconds, we["start_s"], hand["start_s"])
        bench.compare("p50, hand-written loop", seconds, we["p50_s"], hand["p50_s"])
        # Under 5 ms it is enough, whatever the ratio.
        at_most = max(3, 0.005 / hand["p99_s"])
        bench.compare("p99, hand-written loop", seconds, we["p99_s"], hand["p99_s"], at_most)


def run(bench: Bench) -> None:
    one_at_a_time(bench)
    concurrent_calls(bench)
    timer_lateness(bench)
    traced_concurrent(bench)
    shared_guards(bench)
    millions_at_once(bench)
