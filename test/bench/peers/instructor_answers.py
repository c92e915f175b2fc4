# SPDX-License-Identifier: BSL-1.0
"""Does a task of the healing benchmark through Instructor, with the checks that Reprise has.

Its argument is a JSON file that describes the work. It prints the list of answers, with null where
Instructor gave up.
"""

import asyncio
import itertools
import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import instructor
import openai
import pydantic
from instructor.core import IncompleteOutputException, InstructorRetryException

from .reference_check import complaints

Json = dict[str, Any]


def type_of(schema: Json) -> Any:
    if "enum" in schema:
        return Literal[tuple(schema["enum"])]
    if schema["type"] == "array":
        return list.__class_getitem__(type_of(schema["items"]))
    rules = pydantic.Field(
        pattern=schema.get("pattern"), ge=schema.get("minimum"), le=schema.get("maximum")
    )
    return Annotated[{"string": str, "integer": int}[schema["type"]], rules]


def misquotes(text: str, answer: Json, names: list[str]) -> list[str]:
    values = [
        (name, str(value))
        for name in names
        for value in (answer[name] if isinstance(answer[name], list) else [answer[name]])
    ]
    return [
        f"{name} must be copied exactly from the text"
        for name, value in values
        if value not in text
    ] + [
        f"{name} must not hold {other}"
        for (name, value), (other, inner) in itertools.permutations(values, 2)
        if name != other and inner in value and text.count(inner) == 1
    ]


def model_for(work: Json, text: str) -> type[pydantic.BaseModel]:
    class Checked(pydantic.BaseModel, extra="forbid"):
        @pydantic.model_validator(mode="after")
        def check(self) -> "Checked":
            found = misquotes(text, self.model_dump(), work["quoted"])
            found += complaints(text, self.model_dump()) if work["has_own_check"] else []
            if found:
                raise ValueError("; ".join(found))
            return self

    fields: Json = {name: (type_of(one), ...) for name, one in work["schema"]["properties"].items()}
    return pydantic.create_model("Answer", __base__=Checked, **fields)


async def main(work: Json) -> None:
    client = openai.AsyncOpenAI(base_url=work["url"], api_key="none", max_retries=0, timeout=3600)
    patched = instructor.from_openai(client, mode=instructor.Mode.JSON_SCHEMA)
    places = asyncio.Semaphore(work["at_once"])

    async def answer(text: str, prompt: str) -> object:
        async with places:
            # It gives up at an answer that is cut off. It starts again, to have all its attempts;
            # the server refuses any beyond those.
            for _ in range(work["attempts"]):
                try:
                    found = await patched.create(
                        model="local",
                        messages=[*work["examples"], {"role": "user", "content": prompt}],
                        response_model=model_for(work, text),
                        max_retries=work["attempts"] - 1,
                    )
                    return found.model_dump()
                except (IncompleteOutputException, InstructorRetryException):
                    continue
        return None

    print(json.dumps(await asyncio.gather(*map(answer, work["texts"], work["prompts"]))))


if __name__ == "__main__":
    asyncio.run(main(json.loads(Path(sys.argv[1]).read_text())))
