# SPDX-License-Identifier: BSL-1.0
"""What the groups of benchmarks share: running programs, and printing their figures."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from chart import Bar

SOURCE_DIR = Path(__file__).resolve().parent

Command = Sequence[object]
Figures = dict[str, float]
Unit = Callable[[float], str]


class BenchError(Exception):
    """A benchmark could not be run."""


def run(command: Command, variables: Mapping[str, str] | None = None, patience_s: int = 300) -> str:
    """Returns what a command prints. It sees only PATH and `variables`, so no key and no proxy."""
    words = [str(word) for word in command]
    environment = {"PATH": os.environ["PATH"], **(variables or {})}
    try:
        done = subprocess.run(
            words, env=environment, capture_output=True, text=True, timeout=patience_s
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BenchError(f"cannot run {words[0]}: {error}") from error
    if done.returncode != 0:
        said = done.stdout[-2000:] + done.stderr
        raise BenchError(f"{' '.join(words)} ended with {done.returncode}:\n{said}")
    return done.stdout


def python_peer(script: str) -> Command:
    """The command for a script in peers/. This Python has its packages."""
    return [sys.executable, SOURCE_DIR / "peers" / script]


def measure(command: Command, variables: Mapping[str, str] | None = None) -> Figures:
    """Runs a program that measures itself and prints one JSON object of numbers."""
    figures: Figures = json.loads(run(command, variables))
    return figures


def in_turns(
    commands: Sequence[Command], rounds: int, choose: Callable[[list[float]], float]
) -> list[Figures]:
    """Measures each command `rounds` times. They take turns, so drift falls on all alike."""
    taken = [[measure(command) for command in commands] for _ in range(rounds)]
    return [
        {name: choose([figures[name] for figures in runs]) for name in runs[0]}
        for runs in zip(*taken)
    ]


def medians(commands: Sequence[Command], rounds: int) -> list[Figures]:
    return in_turns(commands, rounds, statistics.median)


def least(commands: Sequence[Command], rounds: int) -> list[Figures]:
    """For fixed work on the CPU, to which a busy neighbour can only add."""
    return in_turns(commands, rounds, min)


def timed(line: str, folder: Path) -> float:
    """The time that a shell line takes in a folder."""
    start = time.perf_counter()
    run(["sh", "-c", f'cd "$0" && {{ {line}; }} >/dev/null', folder])
    return time.perf_counter() - start


@contextmanager
def scratch_folder(bench: "Bench") -> Iterator[Path]:
    """A folder beside the programs, and so on a real disk, which /tmp need not be."""
    with tempfile.TemporaryDirectory(dir=bench.bin_dir.parent) as name:
        yield Path(name)


def seconds(value: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if value >= size * 0.9995:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e9:.3g} ns"


def size(value: float) -> str:
    return f"{value:,.0f} B"


class Bench:
    """One run: finds the programs, prints the rows, and remembers the targets that were missed."""

    def __init__(self, bin_dir: Path) -> None:
        self.bin_dir = bin_dir.resolve()
        self.missed: list[str] = []
        self.bars: list[Bar] = []
        self._heading = ""
        self._labels: list[str] = []

    def program(self, name: str) -> Path:
        path = self.bin_dir / name
        if not path.exists():
            raise BenchError(f"{path} is missing: build the target 'benchmarks'")
        return path

    def heading(self, work: str, *labels: str | None) -> None:
        """The labels put the next comparisons that have a target in the chart."""
        self._labels = [label for label in labels if label]
        self._heading = work
        print(f"\n{work}", flush=True)

    def compare(
        self, what: str, unit: Unit, ours: float, theirs: float, at_most: float | None = None
    ) -> None:
        """Prints ours beside a baseline, and judges ours / theirs if there is a target."""
        ratio = ours / theirs
        figures = f"{unit(ours):>9} / {unit(theirs):>9} = {ratio:5.2f}x"
        if at_most is None:
            self._row(what, figures)
        else:
            self._row(what, figures, f"at most {at_most:.3g}x", ratio <= at_most)
            if self._labels:
                self.bars.append(Bar(self._labels.pop(0), ratio, at_most))

    def beat(
        self, what: str, unit: Unit, ours: float, theirs: float, at_least: float | None
    ) -> None:
        """Prints ours beside a peer that must need `at_least` times as much."""
        ratio = theirs / ours
        figures = f"{unit(ours):>9} / {unit(theirs):>9} = {ratio:5.1f}x less"
        if at_least is None:
            self._row(what, figures)
        else:
            self._row(what, figures, f"at least {at_least:g}x", ratio >= at_least)

    def count(self, what: str, ours: float, at_most: float | None = None) -> None:
        if at_most is None:
            self._row(what, f"{ours:>9g}")
        else:
            self._row(what, f"{ours:>9g}", f"at most {at_most:g}", ours <= at_most)

    def share(
        self, what: str, ours: float, at_least: float | None = None, at_most: float | None = None
    ) -> None:
        if at_least is not None:
            self._row(what, f"{ours:>9.0%}", f"at least {at_least:.0%}", ours >= at_least)
        elif at_most is not None:
            self._row(what, f"{ours:>9.0%}", f"at most {at_most:.0%}", ours <= at_most)
        else:
            self._row(what, f"{ours:>9.0%}")

    def _row(self, what: str, figures: str, target: str = "", met: bool = True) -> None:
        verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
        print(f"  {what:<37}{figures:<37}{verdict}".rstrip(), flush=True)
        if not met:
            self.missed.append(f"{self._heading}: {what}")
