# SPDX-License-Identifier: BSL-1.0
"""Model calls over HTTPS: their cost, and how they fare under a rate limit."""

import json
import sys

import nginx
from harness import SOURCE_DIR, Bench, least, measure, medians, python_peer, seconds

PROMPT = "List the defined terms in this clause, each with its meaning. " * 4
ANSWER = "The clause defines the Supplier, the Customer and the Effective Date. " * 3 + "No more."
FACTS = {
    "package": "zlib",
    "version": "1:1.2.13.dfsg-1",
    "urgency": "low",
    "date": "2022-11-05",
    "closes": [1016710, 1019000],
}
ABOUT = {"id": "chatcmpl-0123456789", "created": 1_700_000_000, "model": "m"}


def reply_of(answer: str) -> str:
    message = {"role": "assistant", "content": answer}
    choices = [{"index": 0, "message": message, "finish_reason": "stop"}]
    usage = {"prompt_tokens": 60, "completion_tokens": 50, "total_tokens": 110}
    return json.dumps({**ABOUT, "object": "chat.completion", "choices": choices, "usage": usage})


def stream_of(chunks: int) -> str:
    """An answer with a term in each chunk."""
    pieces = ['{"terms": ["first"', *(f', "t{n}"' for n in range(2, chunks)), ', "last"]}']
    choices: list[object] = [
        {"index": 0, "delta": {"content": piece}, "finish_reason": None} for piece in pieces
    ]
    choices.append({"index": 0, "delta": {}, "finish_reason": "stop"})
    events = ({**ABOUT, "object": "chat.completion.chunk", "choices": [one]} for one in choices)
    return "".join(f"data: {json.dumps(event)}\n\n" for event in events) + "data: [DONE]\n\n"


def cost_of_calls(bench: Bench) -> None:
    calls, at_once = 20_000, 64
    bench.heading(f"{calls:,} HTTPS calls to nginx, {at_once} at once", "HTTPS calls: CPU")
    with nginx.serving(reply_of(ANSWER)) as server:
        work = [*server, calls, at_once, PROMPT, ANSWER]
        ours, theirs = (bench.program(name) for name in ("model_call_bench", "bare_client_bench"))
        we, bare = least([[ours, "text", *work], [theirs, *work]], 21)
        bench.compare("client CPU, bare Beast and JSON", seconds, we["cpu_s"], bare["cpu_s"], 1.1)
        sdk = measure([*python_peer("openai_calls.py"), *work])
        bench.beat("client CPU, OpenAI's Python SDK", seconds, we["cpu_s"], sdk["cpu_s"], 10)


def validated_calls(bench: Bench) -> None:
    calls, at_once = 20_000, 16
    few = 400  # A peer takes about as long for these.
    bench.heading(f"Validated calls to nginx, {at_once} at once")
    answer = json.dumps(FACTS)
    with nginx.serving(reply_of(answer)) as server:
        work = [at_once, PROMPT, FACTS["package"]]
        ours = [bench.program("model_call_bench"), "facts", *server, calls, *work]
        bare = [bench.program("bare_client_bench"), *server, calls, at_once, PROMPT, answer]
        as_module = ["env", f"PYTHONPATH={SOURCE_DIR}", sys.executable, "-B", "-m"]
        for library, name, at_least in (
            ("instructor", "Instructor", 80),
            ("pydantic_ai", "Pydantic AI", None),
            ("sdk", "OpenAI's SDK", None),
        ):
            peer = [*as_module, "peers.validated_calls", library, *server, few, *work]
            we, theirs, unchecked = least([ours, peer, bare], 7 if at_least else 3)
            each = (we["cpu_s"] / calls, theirs["cpu_s"] / few)
            bench.beat(f"client CPU a call, {name}", seconds, *each, at_least)
            if at_least:
                floor = (unchecked["cpu_s"] / calls, each[1])
                bench.beat("bare Beast, unvalidated, the same", seconds, *floor, None)


def streams(bench: Bench) -> None:
    answers, chunks = 2_000, 500
    bench.heading(f"Streaming {answers:,} answers of {chunks} chunks, under a schema")
    program = [bench.program("model_call_bench"), "stream"]
    with (
        nginx.serving(stream_of(chunks), streamed=True) as usual,
        nginx.serving(stream_of(10 * chunks), streamed=True) as longer,
    ):
        long = measure([*program, *longer, answers // 10, 8, PROMPT, 10 * chunks])
        short = measure([*program, *usual, answers, 8, PROMPT, chunks])
    each = (figures["cpu_s"] / (answers * chunks) for figures in (long, short))
    bench.compare("CPU a chunk, at 10 times the length", seconds, next(each), next(each), 1.3)


def rate_limit(bench: Bench) -> None:
    calls, at_once, rate, burst = 1_000, 100, 100, 20
    crowd = [bench.program("rate_limit_bench"), calls, at_once]
    for mode, words in (("plain", "without"), ("headers", "with")):
        bench.heading(
            f"{calls:,} calls, {at_once} at once, {rate}/s allowed, {words} headers",
            "An unknown rate limit: time" if mode == "plain" else None,
        )
        we = measure([*crowd, rate, burst, 0, mode])
        bench.count("calls lost", we["lost"], at_most=0)
        bench.count("refusals", we["refusals"], at_most=50)
        bench.compare("time, the ideal", seconds, we["wall_s"], (calls - burst) / rate, 1.1)
    bench.heading("The same with no limit, against calls that all start at once")
    for reply_s in (0, 0.1):
        both = [[*crowd, 1e9, 1e9, reply_s, mode] for mode in ("plain", "headlong")]
        # Replies that come at once leave nothing but work on the CPU.
        we, headlong = medians(both, 7) if reply_s else least(both, 21)
        what = f"time, replies after {reply_s:g} s"
        bench.compare(what, seconds, we["wall_s"], headlong["wall_s"], 1.05)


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
    validated_calls(bench)
    streams(bench)
    rate_limit(bench)
    hedging(bench)
