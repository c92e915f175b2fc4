# SPDX-License-Identifier: BSL-1.0
"""Durable jobs on SQLite, against xargs and GNU parallel, and at a million items."""

import statistics

from harness import Bench, measure, scratch_folder, seconds, timed


def shell_items(bench: Bench) -> None:
    bench.heading("2,000 trivial shell items, 8 at once", "Durable shell items: time")
    with scratch_folder(bench) as folder:
        (folder / "items.jsonl").write_text("".join(f"{n}\n" for n in range(2_000)))
        (folder / "w.yaml").write_text(
            "map: {input: items.jsonl, max_parallel: 8, agent_template: [{shell: 'true ${item}'}]}"
        )
        runner = f"'{bench.program('reprise')}' run w.yaml"
        xargs = "xargs -P8 -n1 sh -c 'true $0' <items.jsonl"
        pairs = [(timed(runner, folder), timed(xargs, folder)) for _ in range(7)]
        we, they = (statistics.median(times) for times in zip(*pairs))
        bench.compare("time, xargs -P", seconds, we, they, 1.0)
        parallel = timed("HOME=. parallel -j8 --joblog log true <items.jsonl", folder)
        bench.beat("time, GNU parallel with a log", seconds, we, parallel, 3)


def no_op_items(bench: Bench) -> None:
    few, many, at_once = 100_000, 1_000_000, 256
    bench.heading(f"{many:,} items with a no-op C++ step, {at_once} at once")
    with scratch_folder(bench) as folder:
        small, large = (
            measure([bench.program("job_bench"), "run", folder / str(count), count, at_once, "j"])
            for count in (few, many)
        )
    bench.count("peak memory, MB", round(large["peak_bytes"] / 1e6), at_most=150)
    each = f"time each, at {few:,}"
    bench.compare(each, seconds, large["wall_s"] / many, small["wall_s"] / few, 1.3)
    bench.count("items a second", round(many / large["wall_s"]))


def many_steps(bench: Bench) -> None:
    bench.heading("500 items of 200 C++ steps that each give 200 bytes, 10 at once")
    program = bench.program("job_bench")
    with scratch_folder(bench) as folder:
        few, many = (
            min(
                measure([program, f"steps={steps}", folder, 500, 10, job])["cpu_s"]
                for job in (f"j{steps}-{turn}" for turn in range(3))
            )
            for steps in (20, 200)
        )
    bench.compare("CPU, with 20 steps", seconds, many, few, 13)


def workbooks(bench: Bench) -> None:
    few, many = 50_000, 500_000
    bench.heading(f"A workbook of {many:,} rows in, and one out")
    taken = []
    with scratch_folder(bench) as folder:
        for count in (few, many):
            text = "a review that is unlike all the others, and about as long as they tend to be"
            rows = (f'{n},2024-02-29,{n % 5}.5,"{n}: {text}"\n' for n in range(count))
            (folder / f"{count}.csv").write_text("id,date,stars,text\n" + "".join(rows))
            timed(f"HOME=$PWD soffice --headless --convert-to xlsx {count}.csv", folder)
            program = bench.program("workbook_bench")
            taken.append(measure([program, folder / f"{count}.xlsx", count]))
    small, large = taken
    bench.count("peak memory, MB", round(large["peak_bytes"] / 1e6), at_most=200)
    each = f"time each, at {few:,}"
    bench.compare(each, seconds, large["wall_s"] / many, small["wall_s"] / few, 1.3)


def run(bench: Bench) -> None:
    shell_items(bench)
    no_op_items(bench)
    many_steps(bench)
    workbooks(bench)
