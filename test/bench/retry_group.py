# SPDX-License-Identifier: BSL-1.0
"""The retry loop, against one written by hand and against tenacity and stamina."""

from harness import Bench, Command, Figures, measure, medians, python_peer, seconds, size

CROWD = 100_000


def ours(bench: Bench, work: str, count: int) -> Command:
    return [bench.program("retry_bench"), "reprise", work, count]


def both(bench: Bench, work: str, count: int, rounds: int) -> list[Figures]:
    by_hand = [bench.program("retry_bench"), "hand", work, count]
    return medians([ours(bench, work, count), by_hand], rounds)


def time_each(bench: Bench, work: str, count: int, at_most: float | None = None) -> None:
    we, hand = (figures["cpu_s"] / count for figures in both(bench, work, count, 9))
    bench.compare("time, hand-written loop", seconds, we, hand, at_most)


def one_at_a_time(bench: Bench) -> None:
    bench.heading("First attempt succeeds, no sink")
    time_each(bench, "success", 3_000_000, at_most=1.5)
    allocations = measure([bench.program("allocation_bench")])
    bench.count("allocations", allocations["reprise"], at_most=0)
    bench.count("allocations, hand-written loop", allocations["hand"])
    bench.heading("Two failures by value, no wait")
    time_each(bench, "failures", 500_000)
    bench.heading("Two thrown failures, no wait")
    time_each(bench, "thrown", 20_000)


def crowds(bench: Bench) -> None:
    bench.heading(f"{CROWD:,} at once, two failures by value, 100 ms waits")
    we, hand = both(bench, "crowd", CROWD, 9)
    cpu, memory = we["cpu_s"], we["bytes"] / CROWD
    bench.compare("CPU, hand-written loop", seconds, cpu, hand["cpu_s"], 1.25)
    bench.compare("memory each, hand-written loop", size, memory, hand["bytes"] / CROWD, 1.4)
    for peer, at_least in (("tenacity", 12), ("stamina", 6)):
        theirs = measure([*python_peer(f"{peer}_crowd.py"), CROWD])
        bench.beat(f"CPU, {peer}", seconds, cpu, theirs["cpu_s"], at_least)

    bench.heading("The same with huge pages for malloc, which spares most page faults")
    tuned = ["env", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1", bench.program("retry_bench")]
    we_too, hand = medians([[*tuned, loop, "crowd", CROWD] for loop in ("reprise", "hand")], 9)
    bench.compare("CPU, hand-written loop", seconds, we_too["cpu_s"], hand["cpu_s"])

    bench.heading(f"{CROWD:,} at once, with a JSON Lines sink")
    [traced] = medians([ours(bench, "traced_crowd", CROWD)], 3)
    bench.compare("CPU, no sink", seconds, traced["cpu_s"], cpu)

    many = 10 * CROWD
    bench.heading(f"{many:,} at once")
    large, small = medians([ours(bench, "crowd", many), ours(bench, "crowd", CROWD)], 3)
    for what, name, unit in (("CPU", "cpu_s", seconds), ("memory", "bytes", size)):
        each = f"{what} each, at {CROWD:,}"
        bench.compare(each, unit, large[name] / many, small[name] / CROWD, 1.3)


def shared_breaker(bench: Bench) -> None:
    count = 2_000_000
    bench.heading("Two threads share a breaker, first attempt succeeds")
    two, one = medians([ours(bench, work, count) for work in ("shared_breaker", "breaker")], 5)
    bench.compare("CPU each, one thread", seconds, two["cpu_s"] / count, one["cpu_s"] / count)


def timer_lateness(bench: Bench) -> None:
    for count in (1_000, CROWD):
        bench.heading(f"Lateness of a 100 ms wait, {count:,} at once")
        we, hand = both(bench, "lateness", count, 3)
        for rank in ("p50", "p99"):
            bench.compare(f"{rank}, hand-written loop", seconds, we[f"{rank}_s"], hand[f"{rank}_s"])


def run(bench: Bench) -> None:
    one_at_a_time(bench)
    crowds(bench)
    shared_breaker(bench)
    timer_lateness(bench)
