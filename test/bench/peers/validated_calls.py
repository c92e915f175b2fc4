# SPDX-License-Identifier: BSL-1.0
"""Calls whose answers are validated: LIBRARY PORT CERTIFICATE CALLS AT_ONCE PROMPT PACKAGE."""

import asyncio
import json
import ssl
import sys
import time

import openai

from .changelog_facts import Ask, Facts, through_instructor, through_pydantic_ai


def through_sdk(client: openai.AsyncOpenAI) -> Ask:
    async def ask(prompt: str) -> Facts | None:
        reply = await client.chat.completions.parse(
            model="m", messages=[{"role": "user", "content": prompt}], response_format=Facts
        )
        return reply.choices[0].message.parsed

    return ask


async def main(library: str, port: str, certificate: str, *work: str) -> None:
    calls, at_once, prompt, package = work
    client = openai.AsyncOpenAI(
        base_url=f"https://127.0.0.1:{port}/v1",
        api_key="benchmark-key-0123456789",
        http_client=openai.DefaultAsyncHttpxClient(
            verify=ssl.create_default_context(cafile=certificate)
        ),
    )
    if library == "instructor":
        ask = through_instructor(client, "JSON_SCHEMA", 3)
    elif library == "pydantic_ai":
        ask = through_pydantic_ai(client, "NativeOutput", 3)
    else:
        ask = through_sdk(client)
    # Its imports and its handshakes are not counted.
    await asyncio.gather(*(ask(prompt) for _ in range(int(at_once))))
    left = iter(range(int(calls)))
    start = time.process_time()

    async def call_while_any_left() -> None:
        for _ in left:
            facts = await ask(prompt)
            if facts is None or facts.package != package:
                sys.exit("the answer is not the server's")

    await asyncio.gather(*(call_while_any_left() for _ in range(int(at_once))))
    print(json.dumps({"cpu_s": time.process_time() - start}))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
