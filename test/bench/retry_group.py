# SPDX-License-Identifier: BSL-1.0
"""The retry loop, against one written by hand and against tenacity and stamina."""

from pathlib import Path

from harness import Bench, Command, least, measure, medians, python_peer, seconds, size

CROWD = 100_000


def ours(bench: Bench, work: str, count: int) -> Command:
    return [bench.program("retry_bench"), "reprise", work, count]


def both(bench: Bench, work: str, count: int) -> list[Command]:
    return [ours(bench, work, count), [bench.program("retry_bench"), "hand", work, count]]


def time_each(bench: Bench, work: str, count: int, at_most: float) -> None:
    commands = [*both(bench, work, count), [bench.program("retry_bench"), "step", work, count]]
    we, hand, step = (figures["cpu_s"] / count for figures in least(commands, 31))
    bench.compare("time, hand-written loop", seconds, we, hand, at_most)
    bench.compare("our step with no loop, the same", seconds, step, hand)


def one_at_a_time(bench: Bench) -> None:
    bench.heading("First attempt succeeds, no sink", "First attempt succeeds: time")
    time_each(bench, "success", 1_000_000, at_most=1.2)
    allocations = measure([bench.program("allocation_bench")])
    bench.count("allocations", allocations["reprise"], at_most=0)
    bench.count("allocations, hand-written loop", allocations["hand"])
    bench.heading("Two failures by value, no wait", "Two failures, no wait: time")
    time_each(bench, "failures", 300_000, at_most=2.5)
    bench.heading("Two thrown failures, no wait")
    we, hand = (figures["cpu_s"] / 10_000 for figures in least(both(bench, "thrown", 10_000), 31))
    bench.compare("time, hand-written loop", seconds, we, hand)


def compare_crowds(bench: Bench, *launcher: str) -> float:
    """Returns our CPU."""
    program = [*launcher, bench.program("retry_bench")]
    we, hand = least([[*program, loop, "crowd", CROWD] for loop in ("reprise", "hand")], 15)
    bench.compare("CPU, hand-written loop", seconds, we["cpu_s"], hand["cpu_s"], 1.0)
    each = (figures["bytes"] / CROWD for figures in (we, hand))
    bench.compare("memory each, hand-written loop", size, next(each), next(each), 1.0)
    return we["cpu_s"]


def crowds(bench: Bench) -> None:
    work = f"{CROWD:,} at once"
    bench.heading(f"{work}, two failures by value, 100 ms waits", f"{work}: CPU", f"{work}: memory")
    cpu = compare_crowds(bench)
    for peer, at_least in (("tenacity", 12), ("stamina", 6)):
        theirs = measure([*python_peer(f"{peer}_crowd.py"), CROWD])
        bench.beat(f"CPU, {peer}", seconds, cpu, theirs["cpu_s"], at_least)
    bench.heading("The same with huge pages for malloc, which spares most page faults")
    compare_crowds(bench, "env", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1")


def traced_crowd(bench: Bench) -> None:
    bench.heading(f"{CROWD:,} at once, with a JSON Lines sink", "What a sink adds: CPU")
    released = bench.bin_dir.parents[1] / "released/build/release/bin/retry_bench"
    if not released.exists():
        print("  SKIPPED: the first release is not built; ./dev bench needs git's history for it")
        return
    programs, works = (bench.program("retry_bench"), released), ("traced_crowd", "crowd")
    taken = least([[one, "reprise", work, CROWD] for one in programs for work in works], 9)
    we, then = ((taken[i]["cpu_s"] - taken[i + 1]["cpu_s"]) / CROWD for i in (0, 2))
    bench.compare("CPU added a call, the first release", seconds, we, then, 1 / 3)


def available_bytes() -> int:
    fields = Path("/proc/meminfo").read_text().split()
    return 1024 * int(fields[fields.index("MemAvailable:") + 1])


def large_crowd(bench: Bench) -> None:
    [small] = medians([ours(bench, "crowd", CROWD)], 9)
    fits = (n for n in (100, 50) if 1.2 * n * small["bytes"] < available_bytes())
    many = next(fits, 10) * CROWD
    bench.heading(f"{many:,} at once", f"{many:,} at once: CPU each")
    large = measure(ours(bench, "crowd", many))
    for what, name, unit in (("CPU", "cpu_s", seconds), ("memory", "bytes", size)):
        each = f"{what} each, at {CROWD:,}"
        bench.compare(each, unit, large[name] / many, small[name] / CROWD, 1.3)
    outside = (large["user_s"] / many, small["user_s"] / CROWD)
    bench.compare("that CPU outside the kernel", seconds, *outside)


def shared_guards(bench: Bench) -> None:
    count = 1_000_000
    bench.heading("Two threads share a breaker, a throttle and a policy", "Two threads: CPU each")
    for kind, what in (("breaker", "CPU each, one thread"), ("rate_breaker", "the same, by rate")):
        two, one = least([ours(bench, work, count) for work in (f"shared_{kind}", kind)], 31)
        bench.compare(what, seconds, two["cpu_s"] / count, one["cpu_s"] / count, 1.3)


def timer_lateness(bench: Bench) -> None:
    for count in (1_000, CROWD):
        bench.heading(f"Lateness of a 100 ms wait, {count:,} at once")
        we, hand = medians(both(bench, "lateness", count), 15)
        bench.compare("all first attempts, by hand", seconds, we["start_s"], hand["start_s"])
        bench.compare("p50, hand-written loop", seconds, we["p50_s"], hand["p50_s"])
        # Under 5 ms it is enough, whatever the ratio.
        at_most = max(3, 0.005 / hand["p99_s"])
        bench.compare("p99, hand-written loop", seconds, we["p99_s"], hand["p99_s"], at_most)


def run(bench: Bench) -> None:
    one_at_a_time(bench)
    crowds(bench)
    timer_lateness(bench)
    traced_crowd(bench)
    shared_guards(bench)
    large_crowd(bench)
