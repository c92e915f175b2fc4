# SPDX-License-Identifier: BSL-1.0
"""An nginx on a loopback port that gives one reply to every HTTPS request."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness import BenchError, run

CONFIG = """
daemon off;
master_process off;
pid nginx.pid;
events {{ worker_connections 1024; }}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    keepalive_requests 1000000;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_protocols TLSv1.3;
        ssl_certificate certificate.pem;
        ssl_certificate_key key.pem;
        default_type application/json;
        {answering}
    }}
}}
"""

WHOLE = "location = /v1/chat/completions {{ return 200 '{reply}'; }}"

# A file is served to a POST only as its error page. The small buffer makes a TLS record of about
# each event, as a model's pace would.
STREAMED = """
        root .;
        ssl_buffer_size 200;
        location = /v1/chat/completions { error_page 405 =200 /events; return 405; }
        location = /events { default_type text/event-stream; }
"""


class Server(NamedTuple):
    port: int
    certificate: Path


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def make_certificate(home: Path) -> Path:
    certificate = home / "certificate.pem"
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    names = ["-subj", "/CN=benchmark", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", home / "key.pem", "-out", certificate]
    run(["openssl", "req", "-x509", "-days", "1", *key, *names, *files])
    return certificate


@contextlib.contextmanager
def serving(reply: str, streamed: bool = False) -> Iterator[Server]:
    """Unless it is an event stream, `reply` may hold no single quote or dollar sign."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        raise BenchError("nginx is missing: install nginx-light")
    with tempfile.TemporaryDirectory(prefix="reprise-bench-") as folder:
        home = Path(folder)
        server = Server(free_port(), make_certificate(home))
        (home / "events").write_text(reply)
        answering = STREAMED if streamed else WHOLE.format(reply=reply.replace("\\", "\\\\"))
        (home / "nginx.conf").write_text(CONFIG.format(port=server.port, answering=answering))
        command = [program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with subprocess.Popen(command) as process:
            try:
                # It writes this file once it is listening.
                deadline = time.monotonic() + 10
                while not (home / "nginx.pid").exists():
                    if process.poll() is not None or time.monotonic() > deadline:
                        raise BenchError("nginx did not start")
                    time.sleep(0.02)
                yield server
            finally:
                process.terminate()
