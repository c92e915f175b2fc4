# SPDX-License-Identifier: BSL-1.0
"""A large job through the runner, its store and the simulated batch provider; and its report."""

import json
from pathlib import Path

from harness import Bench, BenchError, Figures, measure, scratch_folder, seconds, timed
from harness import run as output_of

WORKFLOW = """
map:
  max_parallel: 256
  agent_template:
    - llm: {model: %s/m, prompt: '${item.text}', run_mode: batch, poll_interval: 10ms}
      validate: {required_fields: [code]}
      retry: {max_attempts: 9}
      reprompt: {max_attempts: 9}
"""


def run_records(bench: Bench, folder: Path, provider: str, count: int) -> Figures:
    runner, job = bench.program("reprise"), f"{provider}-{count}"
    (folder / "w.yaml").write_text(WORKFLOW % provider)
    (folder / "items.jsonl").write_text((json.dumps({"text": "y" * 2_000}) + "\n") * count)
    command = f"cd '{folder}' && exec '{runner}' run w.yaml -q --input items.jsonl"
    figures = measure(
        [bench.program("batch_bench"), f"{command} --job-id {job} --store {job} >/dev/null"]
    )
    status = json.loads(output_of([runner, "status", job, "--store", folder / job, "--json"]))
    if status["completed"] != count:
        raise BenchError(f"not every record completed: {status}")
    return figures


def run(bench: Bench) -> None:
    few, many = 10_000, 100_000
    for provider in ("openai", "anthropic"):
        bench.heading(f"{many:,} records of 2 kB to {provider}, 5% dropped and 10% invalid")
        with scratch_folder(bench) as folder:
            small, large = (run_records(bench, folder, provider, count) for count in (few, many))
            bench.count("peak memory, MB", round(large["peak_bytes"] / 1e6), at_most=300)
            each = f"time each, at {few:,}"
            bench.compare(each, seconds, large["wall_s"] / many, small["wall_s"] / few, 1.3)
            job = f"{provider}-{many}"
            report = timed(f"'{bench.program('reprise')}' report {job} --store {job}", folder)
            bench.count("its report, seconds", round(report, 1))
            bench.count("its report, kB", (folder / f"{job}.html").stat().st_size // 1000)
