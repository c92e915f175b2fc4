# SPDX-License-Identifier: BSL-1.0
"""Asks one real model in several ways, and prints a row for each."""

import json
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import harness
import ollama_server
import uncertainty
from harness import SOURCE_DIR, Bench, BenchError, python_peer, scratch_folder
from healing_tasks import Json, Task
from llama_server import ServerError
from model_meter import Meter, metering

ATTEMPTS = 3
AT_ONCE = 8
PATIENCE_S = 7200


@dataclass(frozen=True)
class Score:
    """What one way of asking came to, for each item."""

    right: list[bool]
    wrong: list[bool]  # And completed.
    tokens: list[int]
    job: str = ""


@dataclass(frozen=True)
class Way:
    """What is added to the schema."""

    quotes: bool = False
    own_check: bool = False
    examples: bool = False
    floor: float | None = None
    is_blind: bool = False
    blames_patterns: bool = False  # A check names the fields that break the schema's patterns.


def command_of(script: str, *arguments: str) -> str:
    return shlex.join([*map(str, python_peer(script)), *arguments])


def print_row(label: str, score: Score) -> None:
    count = len(score.right)

    def share(hits: int) -> str:
        low, high = uncertainty.of_share(hits, count)
        return f"{hits:>3} ({low * count:.0f} to {high * count:.0f})"

    low, high = uncertainty.resampled(lambda drawn: sum(score.tokens[n] for n in drawn), count)
    print(
        f"  {label:<42}{share(sum(score.right)):<18}{share(sum(score.wrong)):<18}"
        f"{sum(score.tokens):,} ({low:,.0f} to {high:,.0f})",
        flush=True,
    )


class Trial:
    def __init__(self, bench: Bench, name: str, folder: Path, meter: Meter) -> None:
        self.name, self.folder = name, folder
        self._bench, self._meter = bench, meter
        self._jobs = 0

    def heading(self, task: Task) -> None:
        self._bench.heading(f"{self.name}, {len(task.items)} {task.name}; 95% intervals")
        print(f"  {'':<42}{'right':<18}{'wrong, completed':<18}tokens")

    def runner(self, *words: str | Path) -> str:
        command = [self._bench.program("reprise"), *words, "--store", self.folder]
        return harness.run(command, patience_s=PATIENCE_S)

    def reprise(self, label: str, task: Task, way: Way = Way()) -> Score:
        llm: Json = {"model": "ollama/local", "base_url": self._meter.url}
        llm["prompt"] = task.prompt_for("${item.text}")
        rules: Json = {"schema": task.schema}
        if way.quotes:
            rules["quotes"] = {"from": "${item.text}", "fields": task.quoted, "distinct": True}
        if way.own_check:
            rules["command"] = command_of("reference_check.py") + " ${item.text}"
        if way.blames_patterns:
            rules["command"] = command_of("pattern_check.py", json.dumps(task.schema))
        if way.examples:
            llm["examples"] = [
                {"item": one, "output": task.labels_of(one)} for one in task.examples
            ]
        if way.floor is not None:
            rules["min_probability"] = way.floor
        retry: Json = {"max_attempts": ATTEMPTS, "on_exhausted": "skip", "backoff": "none"}
        retry["pass_failure_context"] = not way.is_blind
        step = {"llm": llm, "validate": rules, "retry": retry, "timeout": PATIENCE_S}
        items, file = self.folder / "items.json", self.folder / "workflow.json"
        items.write_text(json.dumps(task.items))
        file.write_text(
            json.dumps({"map": {"input": str(items), "max_parallel": AT_ONCE, "steps": [step]}})
        )
        self._jobs += 1
        job = f"job{self._jobs}"
        self._meter.expect([task.prompt_for(item["text"]) for item in task.items])
        self.runner("run", file, "--job-id", job, "--quiet")
        results = map(json.loads, self.runner("results", job).splitlines())
        return self._score(label, task, [result["output"] for result in results], job)

    def instructor(self, label: str, task: Task, way: Way = Way()) -> Score:
        prompts = [task.prompt_for(item["text"]) for item in task.items]
        turns = [
            {"role": role, "content": content}
            for one in (task.examples if way.examples else [])
            for role, content in (
                ("user", task.prompt_for(one["text"])),
                ("assistant", json.dumps(task.labels_of(one), separators=(",", ":"))),
            )
        ]
        work = {
            "url": f"{self._meter.url}/v1",
            "attempts": ATTEMPTS,
            "at_once": AT_ONCE,
            "schema": task.schema,
            "quoted": task.quoted if way.quotes else [],
            "has_own_check": way.own_check,
            "examples": turns,
            "texts": [item["text"] for item in task.items],
            "prompts": prompts,
        }
        file = self.folder / "work.json"
        file.write_text(json.dumps(work))
        self._meter.expect(prompts)
        command = [sys.executable, "-m", "peers.instructor_answers", str(file)]
        printed = harness.run(command, {"PYTHONPATH": str(SOURCE_DIR)}, PATIENCE_S)
        return self._score(label, task, json.loads(printed))

    def _score(
        self, label: str, task: Task, answers: Sequence[Json | None], job: str = ""
    ) -> Score:
        calls = [self._meter.calls[number] for number in range(len(task.items))]
        if not all(calls):
            raise BenchError(f"{label} did not reach the model for every item")
        right = [
            answer is not None and task.is_right(answer, item)
            for answer, item in zip(answers, task.items, strict=True)
        ]
        wrong = [answer is not None and not is_right for answer, is_right in zip(answers, right)]
        score = Score(right, wrong, [sum(call.tokens for call in made) for made in calls], job)
        with log_file(self._bench).open("a") as log:
            for item, answer, is_right, made in zip(task.items, answers, right, calls):
                line: Json = {"model": self.name, "asker": label, "item": item, "answer": answer}
                line.update(right=is_right, calls=[asdict(call) for call in made])
                print(json.dumps(line), file=log)
        print_row(label, score)
        return score


def log_file(bench: Bench) -> Path:
    return bench.bin_dir.parent / "healing.jsonl"


@contextmanager
def trial_of(bench: Bench, model: Path) -> Iterator[Trial]:
    try:
        with ExitStack() as stack:
            host = stack.enter_context(ollama_server.serving(str(model), AT_ONCE))
            cache = bench.bin_dir.parent / "healing-replies" / model.stem
            meter = stack.enter_context(metering(host, cache, ATTEMPTS))
            yield Trial(bench, model.stem, stack.enter_context(scratch_folder(bench)), meter)
    except ServerError as error:
        raise BenchError(str(error)) from error
