# SPDX-License-Identifier: BSL-1.0
"""Asks a model for the facts of a changelog entry, through Instructor or Pydantic AI."""

from collections.abc import Awaitable, Callable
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
