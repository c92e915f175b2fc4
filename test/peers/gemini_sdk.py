# SPDX-License-Identifier: BSL-1.0
"""Asks Gemini through Google's SDK, and prints a line for what it makes of each reply.

usage: gemini_sdk.py SCHEMA CALLS whole|stream
GOOGLE_GEMINI_BASE_URL must name a server on loopback.
"""

import json
import os
import sys

from google import genai
from google.genai import errors, types


def ask(client: genai.Client, schema: object, stream: bool) -> dict[str, object]:
    config = types.GenerateContentConfig(
        system_instruction="Be brief.",
        max_output_tokens=100,
        temperature=0.5,
        response_mime_type="application/json",
        response_json_schema=schema,
    )
    models, prompt = client.models, "List the terms."
    try:
        if stream:
            parts = list(models.generate_content_stream(model="m", contents=prompt, config=config))
        else:
            parts = [models.generate_content(model="m", contents=prompt, config=config)]
    except errors.APIError as error:
        return {"error": error.message}
    reason = (parts[-1].candidates or [types.Candidate()])[0].finish_reason
    usage = parts[-1].usage_metadata or types.GenerateContentResponseUsageMetadata()
    return {
        "text": "".join(part.text or "" for part in parts),
        "reason": reason and reason.value,
        "tokens": [usage.prompt_token_count, usage.candidates_token_count],
    }


def main(schema: str, calls: str, mode: str) -> None:
    options = types.HttpOptions(base_url=os.environ["GOOGLE_GEMINI_BASE_URL"], api_version="v1beta")
    client = genai.Client(vertexai=False, http_options=options)
    for _ in range(int(calls)):
        print(json.dumps(ask(client, json.loads(schema), mode == "stream")))


if __name__ == "__main__":
    main(*sys.argv[1:])
