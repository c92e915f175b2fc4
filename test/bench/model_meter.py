# SPDX-License-Identifier: BSL-1.0
"""A proxy on loopback that gives all clients of a model the same seeds, and counts their tokens."""

import http.client
import json
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

Json = dict[str, Any]


@dataclass(frozen=True)
class Call:
    request: Json
    status: int
    reply: Json

    @property
    def tokens(self) -> int:
        return int(self.reply.get("usage", {}).get("total_tokens", 0))


def post(base_url: str, body: str) -> tuple[int, Json]:
    with closing(http.client.HTTPConnection(urlsplit(base_url).netloc)) as server:
        server.request("POST", "/v1/chat/completions", body, {"Content-Type": "application/json"})
        reply = server.getresponse()
        return reply.status, json.load(reply)


def without_labels(value: Any) -> Any:
    """Leaves out of a request what changes neither the prompt nor the grammar."""
    if not isinstance(value, dict):
        return value
    labels = ("name", "stream", "strict", "title")
    return {key: without_labels(part) for key, part in value.items() if key not in labels}


class Meter:
    """The nth call about a text has the same seed, whoever makes it, and none gets more calls.

    A request that was made before gets the same reply again. The server works on many at once,
    which changes its rounding, so a seed alone would not make sure of that.
    """

    def __init__(self, server_urls: Sequence[str], texts: Sequence[str], most_calls: int) -> None:
        self.url = ""
        self.calls: dict[tuple[str, int], list[Call]] = defaultdict(list)
        self._server_urls = server_urls
        self._most_calls = most_calls
        self._texts = [json.dumps(text)[1:-1] for text in texts]
        self._replies: dict[str, tuple[int, Json]] = {}
        self._turns: dict[str, threading.Lock] = {}

    def base_url(self, client: str) -> str:
        return f"{self.url}/{client}/v1"

    def relay(self, client: str, request: Json) -> Call:
        messages = json.dumps(request["messages"])
        number = next(n for n, text in enumerate(self._texts) if text in messages)
        earlier = self.calls[client, number]
        if len(earlier) == self._most_calls:
            return Call(request, 400, {"error": {"message": "The attempts are used up."}})
        seeded = {**request, "seed": 100 * number + len(earlier)}
        key = json.dumps(without_labels(seeded), sort_keys=True)
        with self._turns.setdefault(key, threading.Lock()):
            if key not in self._replies:
                server_url = self._server_urls[number % len(self._server_urls)]
                self._replies[key] = post(server_url, json.dumps(seeded))
        earlier.append(Call(request, *self._replies[key]))
        return earlier[-1]


@contextmanager
def metering(server_urls: Sequence[str], texts: Sequence[str], most_calls: int) -> Iterator[Meter]:
    meter = Meter(server_urls, texts, most_calls)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            call = meter.relay(self.path.split("/")[1], request)
            body = json.dumps(call.reply).encode()
            self.send_response(call.status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """The calls are kept, and need no log."""

    class Server(ThreadingHTTPServer):
        request_queue_size = 1024

    with Server(("127.0.0.1", 0), Handler) as server:
        meter.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield meter
        finally:
            server.shutdown()
