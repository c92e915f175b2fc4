# SPDX-License-Identifier: BSL-1.0
"""Sends FILE as a batch through Google's SDK, and prints the batch's state and then its results.

GOOGLE_GEMINI_BASE_URL must name a server on loopback.
"""

import os
import sys

from google import genai
from google.genai import types


def main(file: str, display_name: str) -> None:
    options = types.HttpOptions(base_url=os.environ["GOOGLE_GEMINI_BASE_URL"], api_version="v1beta")
    client = genai.Client(vertexai=False, http_options=options)
    uploaded = client.files.upload(file=file, config={"mime_type": "jsonl"})
    source = uploaded.name or ""
    made = client.batches.create(model="m", src=source, config={"display_name": display_name})
    batch = client.batches.get(name=made.name or "")
    assert batch.state and batch.dest and batch.dest.file_name
    print(batch.state.value)
    print((client.files.download(file=batch.dest.file_name) or b"").decode(), end="")
    client.files.delete(name=source)


if __name__ == "__main__":
    main(*sys.argv[1:])
