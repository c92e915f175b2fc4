# SPDX-License-Identifier: BSL-1.0
"""Chat calls through OpenAI's SDK: PORT CERTIFICATE CALLS AT_ONCE PROMPT ANSWER."""

import asyncio
import json
import ssl
import sys
import time

import openai


async def main(port: str, certificate: str, calls: str, at_once: str, *words: str) -> None:
    prompt, expected = words
    left = iter(range(int(calls)))
    start = time.process_time()
    client = openai.AsyncOpenAI(
        base_url=f"https://127.0.0.1:{port}/v1",
        api_key="benchmark-key-0123456789",
        http_client=openai.DefaultAsyncHttpxClient(
            verify=ssl.create_default_context(cafile=certificate)
        ),
    )

    async def call_while_any_left() -> None:
        for _ in left:
            reply = await client.chat.completions.create(
                model="m", messages=[{"role": "user", "content": prompt}]
            )
            if reply.choices[0].message.content != expected:
                sys.exit("the answer is not the server's")

    await asyncio.gather(*(call_while_any_left() for _ in range(int(at_once))))
    print(json.dumps({"cpu_s": time.process_time() - start}))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
