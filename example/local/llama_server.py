# SPDX-License-Identifier: BSL-1.0
"""Runs a command while llama.cpp's server has a model on loopback, and then stops the server.

LLAMA_SERVER names the program. The command finds the server through LLAMACPP_BASE_URL.
"""

import argparse
import http.client
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from urllib.parse import urlsplit


class ServerError(Exception):
    """The server did not start."""


@contextmanager
def serving(model: str, *flags: str) -> Iterator[str]:
    """Yields the base URL once the server listens, which may be before the model is loaded."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host, port = probe.getsockname()
    program = os.environ.get("LLAMA_SERVER", "llama-server")
    command = [program, "-m", model, "--host", host, "--port", str(port), "-np", "1", *flags]
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        try:
            server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        except OSError as error:
            raise ServerError(f"cannot run {program}: {error.strerror}") from error
        try:
            while server.poll() is None and not is_listening(host, port):
                time.sleep(0.02)
            if server.poll() is None:
                yield f"http://{host}:{port}/v1"
            if server.poll() is not None:
                log.seek(0)
                last_words = "".join(log.readlines()[-8:])
                raise ServerError(f"{program} ended while serving {model}:\n{last_words}")
        finally:
            server.kill()  # It has nothing to save, and would first finish its requests.
            server.wait()


def is_listening(host: str, port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((host, port)) == 0


def await_model(base_url: str) -> None:
    """For clients that do not wait out the 503 of a server that is loading."""
    while True:
        with closing(http.client.HTTPConnection(urlsplit(base_url).netloc)) as server:
            try:
                server.request("GET", "/health")
                if server.getresponse().status != 503:
                    return
            except OSError as error:
                raise ServerError(f"the server could not load its model: {error}") from error
        time.sleep(0.05)


def run_with_server(
    description: str | None, serve: Callable[[str], AbstractContextManager[str]], variable: str
) -> int:
    """Runs the command line's command, with the address that `serve` yields in `variable`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("model", metavar="MODEL", help="a GGUF file")
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="COMMAND")
    given = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        with serve(given.model) as address:
            status = subprocess.call(given.command, env={**os.environ, variable: address})
    except ServerError as error:
        print(error, file=sys.stderr)
        return 2
    return status


def main() -> int:
    flags = ("-c", "4096", "-n", "1024", "--seed", "1")
    return run_with_server(__doc__, lambda model: serving(model, *flags), "LLAMACPP_BASE_URL")


if __name__ == "__main__":
    sys.exit(main())
