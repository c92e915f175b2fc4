# SPDX-License-Identifier: BSL-1.0
"""The modules of doc/architecture.md, and which of them a file belongs to."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# What each module stands on. It may include those, and all that they stand on.
BASES: dict[str, list[str]] = {
    "text": [],
    "trace": ["text"],
    "async": ["text"],
    "retry": ["async", "trace"],
    "validate": ["retry"],
    "http": ["retry"],
    "telemetry": ["http"],
    "llm": ["http", "validate"],
    "batch": ["llm"],
    "process": ["retry"],
    "agents": ["process"],
    "table": ["text"],
    "store": ["retry"],
    "workflow": ["batch", "store"],
    "steps": ["workflow", "agents", "table"],
    "config": ["steps"],
    "testing": ["llm"],
}

# The public headers that are not named for their module.
HOMES = {
    "detail": "text",
    "duration": "text",
    "environment": "text",
    "json_text": "text",
    "terminal_text": "text",
    "usage_error": "text",
    "version": "text",
    "cancellation": "async",
    "detail/build_settings": "async",
    "detail/held_handler": "async",
    "detail/spawned_task": "async",
    "retry/clock": "async",
    "phase": "retry",
    "workflow/workflow_file": "config",
    # It includes the steps and the workflow files too.
    "workflow.hpp": "config",
}


def module_of(path: str) -> str:
    """`path` is from src/ or include/reprise/."""
    stem = path.removesuffix(".hpp")
    first = stem.split("/")[0]
    return HOMES.get(path) or HOMES.get(stem) or HOMES.get(first) or first


def reach(module: str) -> set[str]:
    return {module}.union(*(reach(base) for base in BASES[module]))
