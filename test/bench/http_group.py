# SPDX-License-Identifier: BSL-1.0
"""Model calls over HTTPS: their cost, and how they fare under a rate limit."""

import json

import nginx
from harness import Bench, measure, medians, python_peer, seconds

PROMPT = "List the defined terms in this clause, each with its meaning. " * 4
ANSWER = "The clause defines the Supplier, the Customer and the Effective Date. " * 3 + "No more."
REPLY = {
    "id": "chatcmpl-0123456789",
    "object": "chat.completion",
    "created": 1_700_000_000,
    "model": "m",
    "choices": [
        {"index": 0, "message": {"role": "assistant", "content": ANSWER}, "finish_reason": "stop"}
    ],
    "usage": {"prompt_tokens": 60, "completion_tokens": 50, "total_tokens": 110},
}


def cost_of_calls(bench: Bench) -> None:
    calls, at_once = 20_000, 64
    bench.heading(f"{calls:,} HTTPS calls to nginx, {at_once} at once")
    work = [calls, at_once, PROMPT, ANSWER]
    with nginx.serving(json.dumps(REPLY)) as (port, certificate):
        clients = [bench.program(name) for name in ("model_call_bench", "bare_client_bench")]
        we, bare = medians([[client, port, certificate, *work] for client in clients], 7)
        bench.compare("client CPU, bare Beast and JSON", seconds, we["cpu_s"], bare["cpu_s"], 1.5)
        sdk = measure([*python_peer("openai_calls.py"), port, certificate, *work])
        bench.beat("client CPU, OpenAI's Python SDK", seconds, we["cpu_s"], sdk["cpu_s"], 10)


def rate_limit(bench: Bench) -> None:
    calls, at_once, rate, burst = 1_000, 100, 100, 20
    for mode, words in (("plain", "without"), ("headers", "with")):
        bench.heading(f"{calls:,} calls, {at_once} at once, {rate}/s allowed, {words} headers")
        we = measure([bench.program("rate_limit_bench"), calls, at_once, rate, burst, mode])
        bench.count("calls lost", we["lost"], at_most=0)
        bench.count("refusals", we["refusals"], at_most=150)
        bench.compare("time, the ideal", seconds, we["wall_s"], (calls - burst) / rate, 1.3)


def hedging(bench: Bench) -> None:
    calls, at_once = 10_000, 100
    bench.heading(f"{calls:,} calls, {at_once} at once, 2% of replies 20 times slower, hedged")
    program = bench.program("hedging_bench")
    we, plain = medians([[program, calls, at_once, mode] for mode in ("hedged", "plain")], 3)
    bench.beat("p99, no hedge", seconds, we["p99_s"], plain["p99_s"], 5)
    bench.compare("p50, no hedge", seconds, we["p50_s"], plain["p50_s"])
    bench.compare("requests, no hedge", "{:,.0f}".format, we["requests"], plain["requests"], 1.1)


def run(bench: Bench) -> None:
    cost_of_calls(bench)
    rate_limit(bench)
    hedging(bench)
