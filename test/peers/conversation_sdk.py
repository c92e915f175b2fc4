# SPDX-License-Identifier: BSL-1.0
"""Holds one conversation through a provider's own SDK: earlier turns, an image, a PDF, a tool and a
schema. It prints the model's call and then its answer.

usage: conversation_sdk.py PROTOCOL whole|stream IMAGE PDF
The provider's variable for its base URL must name a server on loopback.
"""

import base64
import json
import os
import sys
from pathlib import Path
from typing import Any

SYSTEM, EARLIER, REPLY, PROMPT = "Be brief.", "Hello.", "Hi.", "Is it dry where this is from?"
TOOL, ABOUT, RESULT = "weather", "Today's weather.", "Dry."


def closed(name: str, kind: str) -> dict[str, Any]:
    fields = {"properties": {name: {"type": kind}}, "required": [name]}
    return {"type": "object", **fields, "additionalProperties": False}


PARAMETERS, SCHEMA = closed("city", "string"), closed("dry", "boolean")
START: list[Any] = [{"role": "user", "content": EARLIER}, {"role": "assistant", "content": REPLY}]


def encoded(file: bytes) -> str:
    return base64.b64encode(file).decode()


def with_anthropic(stream: bool, image: bytes, pdf: bytes) -> tuple[object, str]:
    import anthropic

    def block(kind: str, media_type: str, file: bytes) -> dict[str, Any]:
        source = {"type": "base64", "media_type": media_type, "data": encoded(file)}
        return {"type": kind, "source": source}

    files = [block("image", "image/png", image), block("document", "application/pdf", pdf)]
    blocks = [*files, {"type": "text", "text": PROMPT}]
    turns: list[Any] = [*START, {"role": "user", "content": blocks}]
    settings: dict[str, Any] = {
        "model": "m",
        "max_tokens": 100,
        "system": SYSTEM,
        "stop_sequences": ["END"],
        "thinking": {"type": "adaptive"},
        "output_config": {"effort": "low", "format": {"type": "json_schema", "schema": SCHEMA}},
        "tools": [{"name": TOOL, "description": ABOUT, "input_schema": PARAMETERS}],
    }
    client = anthropic.Anthropic(base_url=os.environ["ANTHROPIC_BASE_URL"], max_retries=0)

    def ask() -> Any:
        if not stream:
            return client.messages.create(messages=turns, **settings).content
        with client.messages.stream(messages=turns, **settings) as events:
            return events.get_final_message().content

    said = ask()
    result = {"type": "tool_result", "tool_use_id": said[-1].id, "content": RESULT}
    turns += [{"role": "assistant", "content": said}, {"role": "user", "content": [result]}]
    return said[-1].input, ask()[0].text


def with_chat(stream: bool, image: bytes, pdf: bytes) -> tuple[object, str]:
    import openai
    from openai.lib.streaming.chat import ChatCompletionStreamState

    document = {"filename": "a.pdf", "file_data": "data:application/pdf;base64," + encoded(pdf)}
    parts = [
        {"type": "image_url", "image_url": {"url": "data:image/png;base64," + encoded(image)}},
        {"type": "file", "file": document},
        {"type": "text", "text": PROMPT},
    ]
    turns: list[Any] = [{"role": "system", "content": SYSTEM}, *START]
    turns += [{"role": "user", "content": parts}]
    function = {"name": TOOL, "description": ABOUT, "parameters": PARAMETERS}
    answer = {"name": "answer", "strict": True, "schema": SCHEMA}
    settings: dict[str, Any] = {
        "model": "m",
        "max_tokens": 100,
        "stop": ["END"],
        "seed": 7,
        "top_p": 0.5,
        "reasoning_effort": "low",
        "response_format": {"type": "json_schema", "json_schema": answer},
        "tools": [{"type": "function", "function": function}],
    }
    chat = openai.OpenAI(base_url=os.environ["OPENAI_BASE_URL"], max_retries=0).chat.completions

    def ask() -> Any:
        if not stream:
            return chat.create(messages=turns, **settings).choices[0].message
        state: Any = ChatCompletionStreamState()
        for chunk in chat.create(
            messages=turns, stream=True, stream_options={"include_usage": True}, **settings
        ):
            state.handle_chunk(chunk)
        return state.current_completion_snapshot.choices[0].message

    said = ask()
    call = said.tool_calls[0]
    sent_back = said.model_dump(exclude_none=True, exclude={"tool_calls": {0: {"index"}}})
    turns += [{**sent_back, "content": said.content}]
    turns += [{"role": "tool", "tool_call_id": call.id, "content": RESULT}]
    return json.loads(call.function.arguments), ask().content


def with_responses(stream: bool, image: bytes, pdf: bytes) -> tuple[object, str]:
    import openai

    picture, document = "data:image/png;base64,", "data:application/pdf;base64,"
    parts = [
        {"type": "input_image", "image_url": picture + encoded(image), "detail": "auto"},
        {"type": "input_file", "filename": "a.pdf", "file_data": document + encoded(pdf)},
        {"type": "input_text", "text": PROMPT},
    ]
    turns: list[Any] = [
        {"role": "user", "content": [{"type": "input_text", "text": EARLIER}]},
        {"type": "message", **START[1]},
        {"role": "user", "content": parts},
    ]
    function = {"name": TOOL, "description": ABOUT, "parameters": PARAMETERS, "strict": False}
    settings: dict[str, Any] = {
        "model": "m",
        "store": False,
        "max_output_tokens": 100,
        "instructions": SYSTEM,
        "top_p": 0.5,
        "reasoning": {"effort": "low"},
        "text": {
            "format": {"type": "json_schema", "name": "answer", "strict": True, "schema": SCHEMA}
        },
        "tools": [{"type": "function", **function}],
    }
    responses = openai.OpenAI(base_url=os.environ["OPENAI_BASE_URL"], max_retries=0).responses

    def ask() -> Any:
        if not stream:
            return responses.create(input=turns, **settings)
        last: Any = list(responses.create(input=turns, stream=True, **settings))[-1]
        return last.response

    said = ask().output
    result = {"type": "function_call_output", "call_id": said[-1].call_id, "output": RESULT}
    turns += [*said, result]
    return json.loads(said[-1].arguments), ask().output_text


def with_gemini(stream: bool, image: bytes, pdf: bytes) -> tuple[object, str]:
    from google import genai
    from google.genai import types

    files = [
        types.Part.from_bytes(data=image, mime_type="image/png"),
        types.Part.from_bytes(data=pdf, mime_type="application/pdf"),
    ]
    turns: list[Any] = [
        types.UserContent(EARLIER),
        types.ModelContent(REPLY),
        types.UserContent([*files, PROMPT]),
    ]
    function = types.FunctionDeclaration(
        name=TOOL, description=ABOUT, parameters_json_schema=PARAMETERS
    )
    config = types.GenerateContentConfig(
        system_instruction=SYSTEM,
        max_output_tokens=100,
        stop_sequences=["END"],
        seed=7,
        top_p=0.5,
        thinking_config=types.ThinkingConfig(thinking_level=types.ThinkingLevel.LOW),
        response_mime_type="application/json",
        response_json_schema=SCHEMA,
        tools=[types.Tool(function_declarations=[function])],
    )
    options = types.HttpOptions(base_url=os.environ["GOOGLE_GEMINI_BASE_URL"], api_version="v1beta")
    client = genai.Client(vertexai=False, http_options=options)

    def ask() -> Any:
        asked: dict[str, Any] = {"model": "m", "contents": turns, "config": config}
        if not stream:
            return client.models.generate_content(**asked).parts
        replies = client.models.generate_content_stream(**asked)
        return [part for reply in replies for part in reply.parts or []]

    said = ask()
    result = types.Part.from_function_response(name=TOOL, response={"output": RESULT})
    turns += [types.ModelContent(said), types.UserContent(result)]
    return said[-1].function_call.args, "".join(part.text for part in ask() if not part.thought)


def main(protocol: str, mode: str, image: str, pdf: str) -> None:
    converse = {
        "anthropic": with_anthropic,
        "openai": with_chat,
        "responses": with_responses,
        "gemini": with_gemini,
    }[protocol]
    print(json.dumps(converse(mode == "stream", Path(image).read_bytes(), Path(pdf).read_bytes())))


if __name__ == "__main__":
    main(*sys.argv[1:])
