# SPDX-License-Identifier: BSL-1.0
"""A proxy before Ollama that gives all clients the same sampling, and counts their tokens."""

import hashlib
import http.client
import json
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# The limit on tokens leaves room for any right answer.
SAMPLING = {"temperature": 0.3, "num_predict": 140, "repeat_penalty": 1}


def tokens_of(reply: Json) -> tuple[int, int]:
    """Read and written. Ollama reports neither where it gives up on a model that repeats itself."""
    return reply.get("prompt_eval_count", 0), reply.get("eval_count", 0)


@dataclass(frozen=True)
class Call:
    request: Json
    reply: Json

    @property
    def tokens(self) -> int:
        return sum(tokens_of(self.reply))


def as_chat_completion(reply: Json) -> Json:
    read, written = tokens_of(reply)
    reason = reply.get("done_reason", "length")
    return {
        "id": "chat",
        "object": "chat.completion",
        "created": 0,
        "model": reply["model"],
        "choices": [{"index": 0, "message": reply["message"], "finish_reason": reason}],
        "usage": {
            "prompt_tokens": read,
            "completion_tokens": written,
            "total_tokens": read + written,
        },
    }


class Meter:
    """The nth call about a prompt has the same seed, whoever makes it, and none gets more calls.

    Every call goes to /api/chat, since Ollama's OpenAI-style endpoint cannot turn off its penalty
    on repeating. Replies are kept in `cache`, and a request that was made before gets the same one.
    """

    def __init__(self, host: str, cache: Path, most_calls: int) -> None:
        self.url = ""
        self.calls: dict[int, list[Call]] = defaultdict(list)
        self._host, self._cache, self._most_calls = host, cache, most_calls
        self._prompts: Sequence[str] = []
        cache.mkdir(parents=True, exist_ok=True)

    def expect(self, prompts: Sequence[str]) -> None:
        """Forgets the calls so far."""
        self._prompts = prompts
        self.calls.clear()

    def relay(self, request: Json) -> Json | None:
        """None once the attempts are used up."""
        messages = [{"role": one["role"], "content": one["content"]} for one in request["messages"]]
        # Examples come before the item's prompt, and one prompt may be the start of another.
        number = max(
            (turn, len(prompt), number)
            for turn, message in enumerate(messages)
            for number, prompt in enumerate(self._prompts)
            if message["content"].startswith(prompt)
        )[2]
        earlier = self.calls[number]
        if len(earlier) == self._most_calls:
            return None
        schema = request.get("format") or request["response_format"]["json_schema"]["schema"]
        options = {**SAMPLING, "seed": 100 * number + len(earlier)}
        sent = {"messages": messages, "format": schema, "options": options}
        earlier.append(Call(sent, self._reply_to(sent)))
        return earlier[-1].reply

    def _reply_to(self, sent: Json) -> Json:
        body = json.dumps({"model": "local", "stream": False, "logprobs": True, **sent})
        file = self._cache / hashlib.sha256(body.encode()).hexdigest()
        if not file.exists():
            with closing(http.client.HTTPConnection(self._host)) as server:
                server.request("POST", "/api/chat", body)
                answered = server.getresponse()
                if answered.status != 200:
                    raise OSError(f"Ollama has refused a request: {answered.read()!r}")
                file.write_bytes(answered.read())
        reply: Json = json.loads(file.read_bytes())
        return reply


@contextmanager
def metering(host: str, cache: Path, most_calls: int) -> Iterator[Meter]:
    meter = Meter(host, cache, most_calls)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            reply = meter.relay(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            if reply and self.path != "/api/chat":
                reply = as_chat_completion(reply)
            body = json.dumps(reply or {"error": "The attempts are used up."}).encode()
            self.send_response(200 if reply else 400)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """The calls are kept, and need no log."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        meter.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield meter
        finally:
            server.shutdown()
