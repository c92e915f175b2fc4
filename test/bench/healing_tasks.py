# SPDX-License-Identifier: BSL-1.0
"""The labelled tasks of the healing benchmark."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from changelog_entries import entries
from harness import BenchError
from peers.changelog_facts import Facts

Json = dict[str, Any]


@dataclass(frozen=True)
class Task:
    name: str
    instruction: str
    schema: Json
    items: list[Json]  # Each has `text`, and a label under the name of each field.
    examples: list[Json] = field(default_factory=list)
    quoted: list[str] = field(default_factory=list)

    def prompt_for(self, text: str) -> str:
        return f"{self.instruction}\n\n{text}"

    def labels_of(self, item: Json) -> Json:
        return {name: item[name] for name in self.schema["properties"]}

    def is_right(self, answer: Json, item: Json) -> bool:
        def plain(value: object) -> object:
            if isinstance(value, list):
                return sorted(set(value))
            return [c for c in str(value).lower() if c.isalnum()]

        return all(plain(answer[name]) == plain(item[name]) for name in self.schema["properties"])


def labelled(name: str, part: str, instruction: str, quoted: list[str]) -> Task:
    def text_of(ending: str) -> str:
        try:
            return (Path(os.environ["LABELLED_DATA"]) / f"{name}.{ending}").read_text()
        except OSError as error:
            raise BenchError(f"LABELLED_DATA lacks a file: {error}") from error

    items, examples = (
        [json.loads(line) for line in text_of(f"{one}.jsonl").splitlines()]
        for one in (part, "examples")
    )
    return Task(name, instruction, json.loads(text_of("schema.json")), items, examples, quoted)


def references(part: str) -> Task:
    instruction = (
        "Copy the authors, the title, the journal, the year and the page range from this "
        "reference, exactly as they are written."
    )
    quoted = ["authors", "title", "journal", "year", "pages"]
    return labelled("references", part, instruction, quoted)


def intents(part: str) -> Task:
    return labelled("intents", part, "What is this message from a bank's customer about?", [])


def changelogs(part: str, folder: Path) -> Task:
    instruction = (
        "Give the package, the version, the urgency, the date and the closed bugs of this entry of "
        "a Debian changelog."
    )
    items = [{"text": one.text, **one.truth} for one in entries(32, part == "tune", folder)]
    quoted = ["package", "version", "closes"]
    return Task("changelogs", instruction, Facts.model_json_schema(), items, quoted=quoted)
