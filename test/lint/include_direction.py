# SPDX-License-Identifier: BSL-1.0
"""Checks that includes point down the layers of doc/architecture.md, and exits with 1 if not."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# What each module stands on. It may include those, and all that they stand on.
BASES: dict[str, list[str]] = {
    "text": [],
    "trace": ["text"],
    "retry": ["trace"],
    "validate": ["retry"],
    "http": ["retry"],
    "process": ["retry"],
    "agents": ["process"],
    "store": ["retry"],
    "telemetry": ["http"],
    "llm": ["http", "validate"],
    "batch": ["llm"],
    "testing": ["llm"],
    "workflow": ["batch", "process", "store"],
    "table": ["workflow"],
    "config": ["table", "agents"],
}

# The public headers that are not named for their module.
HOMES = {
    "detail": "text",
    "duration": "text",
    "environment": "text",
    "json_text": "text",
    "usage_error": "text",
    "version": "text",
    "phase": "retry",
    "workflow/input_file": "table",
    "workflow/workflow_file": "config",
}

HEAVY = re.compile(r"boost/(beast|url|asio/ssl|asio\.hpp)|openssl|pcre2|sqlite3|libpq|yaml|cctz")


def module_of(path: str) -> str:
    stem = path.removesuffix(".hpp")
    first = stem.split("/")[0]
    return HOMES.get(stem, HOMES.get(first, first))


def reach(module: str) -> set[str]:
    return {module}.union(*(reach(base) for base in BASES[module]))


def fault_in(file: str, bracket: str, included: str) -> str | None:
    """What is wrong with one include of a file, whose path is from the root."""
    is_ours = bracket == '"' or included.startswith("reprise/")
    if file.startswith("example/"):
        is_inside = "/detail/" in included or (bracket == '"' and "/" in included)
        return "an example may use only the public headers" if is_ours and is_inside else None
    if file.startswith("include/") and (bracket == '"' or HEAVY.search(included)):
        return "a public header may not include this"
    own = module_of(file.removeprefix("include/reprise/").removeprefix("src/"))
    own = "config" if file == "include/reprise/workflow.hpp" else own
    if own not in BASES:
        return f"the module '{own}' has no place in the layers"
    other = module_of(included.removeprefix("reprise/"))
    return f"{own} does not stand on {other}" if is_ours and other not in reach(own) else None


def faults() -> Iterator[str]:
    for folder in ("include", "src", "example"):
        for path in sorted((ROOT / folder).rglob("*.[ch]pp")):
            file = str(path.relative_to(ROOT))
            for number, line in enumerate(path.read_text().splitlines(), 1):
                found = re.match(r'#include ([<"])(.+)[>"]', line)
                if found and (fault := fault_in(file, found[1], found[2])):
                    yield f"{file}:{number}: {found[2]}: {fault}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
