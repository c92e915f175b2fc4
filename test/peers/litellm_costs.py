# SPDX-License-Identifier: BSL-1.0
"""Prints the path of LiteLLM's price list, and then what LiteLLM makes of some calls, as JSON."""

import importlib
import json
import os
import re
import sys
from collections.abc import Collection
from importlib.resources import files

os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"
litellm = importlib.import_module("litellm")
batches = importlib.import_module("litellm.cost.batch.calculator")

# Input, output, read from the cache, written to it, written for an hour, reasoning.
CALLS = [
    (1000, 200, 0, 0, 0, 0),
    (9000, 200, 6000, 0, 0, 0),
    (9000, 200, 1000, 6000, 0, 0),
    (9000, 200, 1000, 6000, 4000, 0),
    (1000, 5000, 0, 0, 0, 4000),
    (300_000, 2000, 100_000, 0, 0, 0),
]
CACHE_KEYS = {
    2: "cache_read_input_token_cost",
    3: "cache_creation_input_token_cost",
    4: "cache_creation_input_token_cost_above_1hr",
}
SUFFIXES = {"": "", "batch": "_batches", "flex": "_flex", "priority": "_priority"}


def is_listed(call: tuple[int, ...], keys: Collection[str], suffix: str) -> bool:
    """Where the list has no price, LiteLLM and Reprise each have their own guess."""
    needed = ["input_cost_per_token"] + [key for n, key in CACHE_KEYS.items() if call[n]]
    if call[0] > 200_000:
        needed += [key for key in keys if re.fullmatch(r"input_.*_token_above_\d+k_tokens", key)]
    return all(key + suffix in keys for key in needed)


def cost_of(name: str, tier: str, call: tuple[int, ...]) -> float:
    read, written, cached, kept, kept_long, reasoning = call
    durations = {
        "ephemeral_5m_input_tokens": kept - kept_long,
        "ephemeral_1h_input_tokens": kept_long,
    }
    usage = litellm.Usage(
        prompt_tokens=read,
        completion_tokens=written,
        total_tokens=read + written,
        prompt_tokens_details={
            "cached_tokens": cached,
            "cache_creation_tokens": kept,
            "cache_creation_token_details": durations if kept_long else None,
        },
        completion_tokens_details={"reasoning_tokens": reasoning},
    )
    provider, model = name.split("/", 1)
    asked = {"model": model, "custom_llm_provider": provider}
    if tier == "batch":
        return float(sum(batches.batch_cost_calculator(usage=usage, **asked)))
    return float(
        sum(litellm.cost_per_token(usage_object=usage, service_tier=tier or None, **asked))
    )


def main() -> None:
    print(json.dumps(str(files("litellm") / "model_prices_and_context_window_backup.json")))
    for name in sys.argv[1:]:
        listed = litellm.model_cost.get(name) or litellm.model_cost[name.split("/", 1)[1]]
        for tier, suffix in SUFFIXES.items():
            for call in (one for one in CALLS if is_listed(one, listed, suffix)):
                line = {"model": name, "tier": tier, "tokens": call}
                print(json.dumps({**line, "cost": cost_of(name, tier, call)}))


if __name__ == "__main__":
    main()
