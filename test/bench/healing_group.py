# SPDX-License-Identifier: BSL-1.0
"""Real models on labelled tasks: what healing gains, beside a blind retry and Instructor.

Every call is left in healing.jsonl, beside the folder of the programs.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import healing_tasks
import uncertainty
from harness import Bench, BenchError
from healing_trial import Score, Trial, Way, log_file, trial_of

# For each model: the least share of references that is right, and the most tokens for that beside
# the schema alone. First with quotes, and then with the task's own check too.
REFERENCE_TARGETS: dict[str, Sequence[tuple[float | None, float | None]]] = {
    "smollm2-360m-instruct": ((0.55, 1.5), (0.85, 1.5)),
    "smollm2-1.7b-instruct": ((0.80, 1.15), (None, None)),
}
FLOOR_TARGET_MODEL = "smollm2-1.7b-instruct"


def tokens(count: float) -> str:
    return f"{count:,.0f}"


def models() -> list[Path]:
    named = os.environ.get("HEALING_MODELS")
    if not named:
        raise BenchError("HEALING_MODELS must name GGUF files, as in PATH; ./dev bench gets two")
    return [Path(name) for name in named.split(os.pathsep)]


def share(hits: Sequence[bool]) -> float:
    return sum(hits) / len(hits)


def print_gain(what: str, ours: Sequence[bool], theirs: Sequence[bool]) -> float:
    """The items are the same for both, so their differences are drawn. Returns the lower end."""
    gains = [one - other for one, other in zip(ours, theirs, strict=True)]
    low, high = uncertainty.resampled(lambda drawn: sum(gains[n] for n in drawn), len(gains))
    print(f"  {what:<37}{sum(gains):+} ({low:+.0f} to {high:+.0f}) of {len(gains)}")
    return low


def beside_instructor(bench: Bench, what: str, ours: Score, theirs: Score) -> None:
    print_gain(f"{what}: right, less Instructor's", ours.right, theirs.right)
    if any(theirs.wrong):
        bench.compare(f"{what}: wrong", tokens, sum(ours.wrong), sum(theirs.wrong), 0.5)
    bench.compare(f"{what}: tokens", tokens, sum(ours.tokens), sum(theirs.tokens), 1)


def on_references(bench: Bench, trial: Trial, part: str) -> tuple[Score, Score]:
    task = healing_tasks.references(part)
    checked = Way(quotes=True, own_check=True)
    trial.heading(task)
    plain = trial.reprise("the schema alone", task)
    quoted = trial.reprise("quotes", task, Way(quotes=True))
    healed = trial.reprise("quotes and the check", task, checked)
    blind = trial.reprise("the same, with a blind retry", task, replace(checked, is_blind=True))
    peer = trial.instructor("Instructor, with both", task, checked)
    shown = trial.reprise("both, and examples", task, replace(checked, examples=True))
    peer_shown = trial.instructor("Instructor, with those", task, replace(checked, examples=True))
    targets = REFERENCE_TARGETS.get(trial.name, ((None, None), (None, None)))
    for name, score, (right, most) in zip(("quotes", "the check"), (quoted, healed), targets):
        bench.share(f"{name}: right", share(score.right), at_least=right)
        bench.compare(f"{name}: tokens", tokens, sum(score.tokens), sum(plain.tokens), most)
    beside_instructor(bench, "checks", healed, peer)
    beside_instructor(bench, "examples", shown, peer_shown)
    return healed, blind


def on_intents(bench: Bench, trial: Trial, part: str) -> None:
    task = healing_tasks.intents(part)
    trial.heading(task)
    plain = trial.reprise("the schema alone", task)
    peer = trial.instructor("Instructor", task)
    shown = trial.reprise("examples", task, Way(examples=True))
    peer_shown = trial.instructor("Instructor, with examples", task, Way(examples=True))
    others = healing_tasks.intents("calibrate")
    label = f"({len(others.items)} others, to find a floor)"
    job = trial.reprise(label, others, Way(examples=True, floor=0)).job
    found = trial.runner("eval", job, "--expect", "intent", "--max-wrong", "5%", "--json")
    floor = (json.loads(found)["floor"] or {}).get("min_probability")
    # Where there is no floor to recommend, no answer can be trusted.
    label = f"examples, and the floor {floor}"
    sure = trial.reprise(label, task, Way(examples=True, floor=1 if floor is None else floor))
    completed = sum(sure.right) + sum(sure.wrong)
    has_target = trial.name == FLOOR_TARGET_MODEL
    bench.share("examples: right", share(shown.right), at_least=0.72)
    bench.share("floor: completed", completed / len(task.items), 0.65 if has_target else None)
    bench.share("floor: wrong, of those", sum(sure.wrong) / max(completed, 1), at_most=0.05)
    beside_instructor(bench, "alone", plain, peer)
    beside_instructor(bench, "examples", shown, peer_shown)
    beside_instructor(bench, "floor", sure, peer_shown)


def on_changelogs(bench: Bench, trial: Trial, part: str) -> tuple[Score, Score]:
    task = healing_tasks.changelogs(part, trial.folder)
    trial.heading(task)
    trial.reprise("the schema alone", task)
    healed = trial.reprise("quotes", task, Way(quotes=True))
    blind = trial.reprise("the same, with a blind retry", task, Way(quotes=True, is_blind=True))
    peer = trial.instructor("Instructor, with quotes", task, Way(quotes=True))
    beside_instructor(bench, "quotes", healed, peer)
    return healed, blind


def run(bench: Bench, part: str = "report") -> None:
    has_data = bool(os.environ.get("LABELLED_DATA"))
    if not has_data:
        print("LABELLED_DATA is not set, so only the changelogs run; see doc/performance.md")
    log_file(bench).unlink(missing_ok=True)
    pairs: dict[str, list[tuple[Score, Score]]] = {}
    for model in models():
        with trial_of(bench, model) as trial:
            pairs[model.stem] = [on_references(bench, trial, part)] if has_data else []
            if has_data:
                on_intents(bench, trial, part)
            pairs[model.stem].append(on_changelogs(bench, trial, part))
    bench.heading("Right answers by healing, less those of a blind retry with the same checks")
    pairs["together"] = [pair for own in pairs.values() for pair in own]
    for name, own in pairs.items():
        healed, blind = ([one for pair in own for one in pair[side].right] for side in (0, 1))
        low = print_gain(name, healed, blind)
        is_ahead = low > 0 if name == "together" else sum(healed) > sum(blind)
        bench.count(f"{name}: not ahead", int(not is_ahead), at_most=0)


def tune(bench: Bench) -> None:
    """The same on other items, for trying a change."""
    run(bench, "tune")


def compare_retries(bench: Bench) -> None:
    """After a violation of the schema: the whole answer again, or the field alone?"""
    log_file(bench).unlink(missing_ok=True)
    for model in models():
        with trial_of(bench, model) as trial:
            task = healing_tasks.changelogs("tune", trial.folder)
            # No grammar takes a lookahead, so the model is free to break these patterns.
            loose = json.dumps(task.schema).replace('"pattern": "^', '"pattern": "^(?=.)')
            task = replace(task, schema=json.loads(loose))
            trial.heading(task)
            whole = trial.reprise("the whole answer again", task)
            alone = trial.reprise("the field alone", task, Way(blames_patterns=True))
            print_gain("right: alone, less whole", alone.right, whole.right)
