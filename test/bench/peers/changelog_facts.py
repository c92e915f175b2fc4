# SPDX-License-Identifier: BSL-1.0
"""Asks a model for the facts of changelog entries, through Instructor or Pydantic AI.

The arguments are LIBRARY MODE BASE_URL ATTEMPTS AT_ONCE, and a file with a prompt on each line, as
{"prompt": ...}. It prints the list of answers, with null where the library gave up.
"""

import asyncio
import json
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Literal

import openai
from pydantic import BaseModel, ConfigDict, Field


# Its schema is the one for all. A pattern with \d would cost the peers llama.cpp's grammar.
class Facts(BaseModel):
    model_config = ConfigDict(extra="forbid")

    package: str = Field(pattern="^[a-z0-9][a-z0-9.+-]+$")
    version: str = Field(pattern="^[0-9][A-Za-z0-9.+:~-]*$")
    urgency: Literal["low", "medium", "high", "emergency", "critical"]
    date: str = Field(pattern="^[12][0-9]{3}-[01][0-9]-[0-3][0-9]$")
    closes: list[Annotated[int, Field(ge=1)]]


Ask = Callable[[str], Awaitable[Facts | None]]


def through_instructor(client: openai.AsyncOpenAI, mode: str, attempts: int) -> Ask:
    import instructor
    from instructor.core import IncompleteOutputException, InstructorRetryException

    patched = instructor.from_openai(client, mode=instructor.Mode[mode])

    async def ask(prompt: str) -> Facts | None:
        try:
            facts: Facts = await patched.create(
                model="m",
                messages=[{"role": "user", "content": prompt}],
                response_model=Facts,
                max_retries=attempts - 1,
            )
        except (IncompleteOutputException, InstructorRetryException):
            return None
        return facts

    return ask


def through_pydantic_ai(client: openai.AsyncOpenAI, mode: str, attempts: int) -> Ask:
    import pydantic_ai
    from pydantic_ai.models.openai import OpenAIChatModel
    from pydantic_ai.providers.openai import OpenAIProvider

    model = OpenAIChatModel("m", provider=OpenAIProvider(openai_client=client))
    output = getattr(pydantic_ai, mode)(Facts)
    agent = pydantic_ai.Agent(model, output_type=output, retries=attempts - 1)

    async def ask(prompt: str) -> Facts | None:
        try:
            facts: Facts = (await agent.run(prompt)).output
        except pydantic_ai.AgentRunError:
            return None
        return facts

    return ask


async def main(library: str, mode: str, url: str, attempts: str, at_once: str, file: str) -> None:
    client = openai.AsyncOpenAI(base_url=url, api_key="none", max_retries=0)
    through = {"instructor": through_instructor, "pydantic_ai": through_pydantic_ai}[library]
    ask = through(client, mode, int(attempts))
    places = asyncio.Semaphore(int(at_once))

    async def answer(line: str) -> object:
        async with places:
            # Both give up at an answer that is cut off. They start again, to have all their
            # attempts; the server refuses any beyond those.
            for _ in range(int(attempts)):
                if facts := await ask(json.loads(line)["prompt"]):
                    return facts.model_dump()
        return None

    print(json.dumps(await asyncio.gather(*map(answer, Path(file).read_text().splitlines()))))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
