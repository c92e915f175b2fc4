# SPDX-License-Identifier: BSL-1.0
"""A real model reads Debian changelogs: what healing gains, beside Instructor and Pydantic AI.

Every call is left in healing.jsonl, beside the folder of the programs.
"""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import pydantic

import harness
import llama_server
import uncertainty
from changelog_entries import Entry, entries
from harness import Bench, BenchError, python_peer, scratch_folder
from model_meter import Meter, metering
from peers.changelog_facts import Facts

PROMPT = (
    "Give the package, the version, the urgency, the date and the closed bugs of this entry of a "
    "Debian changelog.\n\n"
)
ATTEMPTS = 3
PATIENCE_S = 7200

# A server for each core is quicker than one with many threads. The rest are for speed too, but for
# the limit on tokens, which leaves room for any right answer, and the temperature.
SERVERS, SLOTS = min(os.cpu_count() or 1, 4), 16
SERVER_FLAGS = (
    f"-n 100 --temp 0.3 -t 1 -np {SLOTS} -c {SLOTS * 1536} -fa on -ctk q8_0 -ctv q8_0 "
    "--cache-ram 2048 --threads-http 256"
).split()
AT_ONCE = SERVERS * SLOTS

# The best of each comes first; `compare_modes` shows it.
PEER_MODES = {
    "instructor": ("JSON_SCHEMA", "JSON", "MD_JSON", "TOOLS"),
    "pydantic_ai": ("NativeOutput", "PromptedOutput", "ToolOutput"),
}


@dataclass(frozen=True)
class Score:
    """What one way of asking came to, for each entry."""

    valid: list[bool]
    right: list[bool]
    right_fields: list[int]
    tokens: list[int]

    def tokens_per_right(self, drawn: Sequence[int] | None = None) -> float:
        drawn = drawn or range(len(self.right))
        right = sum(self.right[n] for n in drawn)
        return sum(self.tokens[n] for n in drawn) / right if right else math.inf


def right_fields(answer: object, entry: Entry) -> int | None:
    """None for an answer that is not valid, whatever its client thought of it."""
    try:
        facts = Facts.model_validate(answer, strict=True).model_dump()
    except pydantic.ValidationError:
        return None
    facts["closes"] = sorted(set(facts["closes"]))
    return sum(facts[name] == value for name, value in entry.truth.items())


class Trial:
    """Asks about the same entries in several ways, and prints a row for each."""

    def __init__(self, bench: Bench, folder: Path, sample: Sequence[Entry], meter: Meter) -> None:
        self._bench, self._folder, self._sample, self._meter = bench, folder, sample, meter
        self._prompts = folder / "prompts.jsonl"
        lines = [json.dumps({"prompt": PROMPT + entry.text}) + "\n" for entry in sample]
        self._prompts.write_text("".join(lines))

    def reprise(self, label: str, llm: Mapping[str, object], **retry: object) -> Score:
        client = label.replace(" ", "_")
        asked = {"model": "llamacpp/m", "base_url": self._meter.base_url(client), **llm}
        step = {
            "llm": {"prompt": "${item.prompt}", **asked},
            "validate": {"schema": Facts.model_json_schema()},
            "retry": {"max_attempts": ATTEMPTS, "on_exhausted": "skip", **retry},
        }
        work = {"input": str(self._prompts), "max_parallel": AT_ONCE, "agent_template": [step]}
        file = self._folder / "workflow.json"
        file.write_text(json.dumps({"map": work}))
        command = [self._bench.program("reprise"), "run", file, "--store", self._folder, "--quiet"]
        results = map(json.loads, harness.run(command, patience_s=PATIENCE_S).splitlines())
        in_order = sorted(results, key=lambda result: int(result["id"]))
        return self._score(label, client, [result["output"] for result in in_order])

    def peer(self, library: str, mode: str) -> Score:
        client = f"{library}_{mode}"
        work = [library, mode, self._meter.base_url(client), ATTEMPTS, AT_ONCE, self._prompts]
        printed = harness.run([*python_peer("changelog_facts.py"), *work], patience_s=PATIENCE_S)
        return self._score(f"{library}, {mode}", client, json.loads(printed))

    def _score(self, label: str, client: str, answers: Sequence[object]) -> Score:
        count = len(self._sample)
        calls = [self._meter.calls[client, number] for number in range(count)]
        if not all(calls):
            raise BenchError(f"{label} did not reach the model for every entry")
        fields = [right_fields(*pair) for pair in zip(answers, self._sample, strict=True)]
        score = Score(
            [found is not None for found in fields],
            [found == len(Facts.model_fields) for found in fields],
            [found or 0 for found in fields],
            [sum(call.tokens for call in made) for made in calls],
        )
        with log_file(self._bench).open("a") as log:
            for entry, answer, made in zip(self._sample, answers, calls):
                line = {"asker": label, "truth": entry.truth, "answer": answer}
                print(json.dumps({**line, "calls": [asdict(call) for call in made]}), file=log)
        print_row(label, score)
        return score


def log_file(bench: Bench) -> Path:
    return bench.bin_dir.parent / "healing.jsonl"


def amount(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else "any"


def print_row(label: str, score: Score) -> None:
    count = len(score.right)

    def share(hits: int) -> str:
        low, high = uncertainty.of_share(hits, count)
        return f"{hits:>3} ({low * count:.0f} to {high * count:.0f})"

    low, high = uncertainty.resampled(score.tokens_per_right, count)
    each = f"{amount(score.tokens_per_right())} ({amount(low)} to {amount(high)})"
    print(
        f"  {label:<30}{share(sum(score.valid)):<18}{share(sum(score.right)):<18}"
        f"{sum(score.right_fields):<14}{sum(score.tokens):<10,}"
        f"{each if any(score.right) else 'none was right'}",
        flush=True,
    )


def print_gain(what: str, ours: Sequence[bool], theirs: Sequence[bool]) -> None:
    """The entries are the same for both, so it is their differences that are drawn."""
    gains = [one - other for one, other in zip(ours, theirs)]
    low, high = uncertainty.resampled(lambda drawn: sum(gains[n] for n in drawn), len(gains))
    verdict = "better" if low > 0 else "worse" if high < 0 else "no better, within the uncertainty"
    print(f"  {what:<34}{sum(gains):+} ({low:+.0f} to {high:+.0f}): {verdict}")


@contextmanager
def trial_of(bench: Bench, count: int, for_tuning: bool) -> Iterator[Trial]:
    model = os.environ.get("LOCAL_MODEL")
    if not model:
        raise BenchError("LOCAL_MODEL must name a chat model in GGUF; ./dev bench gets one")
    bench.heading(f"{Path(model).stem} reads {count} changelog entries; 95% intervals")
    print(f"  {'':<30}{'valid':<18}{'right':<18}right fields  tokens    for each right answer")
    log_file(bench).unlink(missing_ok=True)
    try:
        with ExitStack() as stack:
            folder = stack.enter_context(scratch_folder(bench))
            sample = entries(count, for_tuning, folder)
            os.environ["OMP_NUM_THREADS"] = "1"  # The servers' BLAS does not heed -t.
            servers = [llama_server.serving(model, *SERVER_FLAGS) for _ in range(SERVERS)]
            urls = [stack.enter_context(server) for server in servers]
            for url in urls:
                llama_server.await_model(url)
            meter = stack.enter_context(metering(urls, [entry.text for entry in sample], ATTEMPTS))
            yield Trial(bench, folder, sample, meter)
    except llama_server.ServerError as error:
        raise BenchError(str(error)) from error


def run(bench: Bench, count: int = 100, for_tuning: bool = False) -> None:
    prompt_alone = {"structured_output": False}
    in_turns = {"feedback_as": "conversation"}
    with trial_of(bench, count, for_tuning) as trial:
        trial.reprise("prompt alone: one try", prompt_alone, max_attempts=1)
        blind = trial.reprise("prompt alone: blind retry", prompt_alone, pass_failure_context=False)
        told = trial.reprise("prompt alone: feedback", prompt_alone)
        talked = trial.reprise("prompt alone: conversation", {**prompt_alone, **in_turns})
        ours = trial.reprise("Reprise as it comes", {})
        ours_in_turns = trial.reprise("the same: conversation", in_turns)
        peers = {library: trial.peer(library, modes[0]) for library, modes in PEER_MODES.items()}

    bench.heading("Feedback against a blind retry")
    print_gain("valid answers", told.valid, blind.valid)
    print_gain("right answers", told.right, blind.right)
    bench.heading("Feedback as a conversation against appended feedback")
    print_gain("prompt alone: valid answers", talked.valid, told.valid)
    print_gain("prompt alone: right answers", talked.right, told.right)
    print_gain("as it comes: right answers", ours_in_turns.right, ours.right)
    for library, theirs in peers.items():
        bench.heading(f"Reprise as it comes against {library}")
        print_gain("right answers", ours.right, theirs.right)
        bench.count("fewer right answers", max(sum(theirs.right) - sum(ours.right), 0), at_most=0)
        bench.compare("tokens", amount, sum(ours.tokens), sum(theirs.tokens), 1)
        if any(theirs.right):
            each = ours.tokens_per_right(), theirs.tokens_per_right()
            bench.compare("tokens for each right answer", amount, *each, 1)


def tune(bench: Bench) -> None:
    """The same on other entries, for trying a change."""
    run(bench, 32, for_tuning=True)


def compare_modes(bench: Bench) -> None:
    with trial_of(bench, 12, for_tuning=True) as trial:
        for library, modes in PEER_MODES.items():
            for mode in modes:
                trial.peer(library, mode)
