# SPDX-License-Identifier: BSL-1.0
"""Runs a command while Ollama has a GGUF file as the model `local`, and then stops the server.

OLLAMA names the program. The command finds the server through OLLAMA_HOST. Nothing is pulled.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from llama_server import ServerError, is_listening, run_with_server


@contextmanager
def serving(model: str, at_once: int = 1) -> Iterator[str]:
    """Yields HOST:PORT. The server has a folder of its own, so the user's models stay untouched."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host, port = probe.getsockname()
    program = os.environ.get("OLLAMA", "ollama")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        variables = {
            **os.environ,
            "HOME": name,
            "OLLAMA_HOST": f"{host}:{port}",
            "OLLAMA_MODELS": str(folder / "models"),
            "OLLAMA_NO_CLOUD": "1",
            "OLLAMA_NUM_PARALLEL": str(at_once),
            "OLLAMA_CONTEXT_LENGTH": "2048",
        }
        (folder / "Modelfile").write_text(f"FROM {Path(model).resolve()}\n")
        try:
            with (folder / "log").open("w") as log:
                server = subprocess.Popen([program, "serve"], env=variables, stdout=log, stderr=log)
        except OSError as error:
            raise ServerError(f"cannot run {program}: {error.strerror}") from error
        try:
            while server.poll() is None and not is_listening(host, port):
                time.sleep(0.02)
            command = [program, "create", "local"]
            made = subprocess.run(command, cwd=name, env=variables, capture_output=True, text=True)
            if made.returncode != 0:
                raise ServerError(f"{program} cannot import {model}: {made.stderr[-300:]}")
            yield f"{host}:{port}"
        finally:
            server.terminate()  # It ends its runner, which a kill would leave behind.
            server.wait()


if __name__ == "__main__":
    sys.exit(run_with_server(__doc__, serving, "OLLAMA_HOST"))
