# SPDX-License-Identifier: BSL-1.0
"""Checks the comments of the public headers, in the XML that `./dev docs` leaves.

Each declaration needs a comment and a module, and each asynchronous operation its contract.
"""

import re
import sys
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from floor_plan import ROOT

CONTRACT = ("Ownership:", "Executor:", "Errors:", "Cancellation:")
SAME_CONTRACT = "Ownership, executor, errors and cancellation are those of"


def text_of(element: Element, *tags: str) -> str:
    return " ".join("".join(part.itertext()) for tag in tags for part in element.findall(tag))


def comment_of(element: Element) -> str:
    return text_of(element, "briefdescription", "detaileddescription").strip()


def place_of(element: Element) -> str:
    location = element.findall("location")[0]
    name = text_of(element, "name", "compoundname")
    return f"include/{location.get('file')}:{location.get('line')}: {name}"


def is_asynchronous(member: Element) -> bool:
    awaitable = re.match(r"(virtual )?(asio::awaitable|detail::run_of)<", text_of(member, "type"))
    return member.get("kind") == "function" and (
        bool(awaitable) or text_of(member, "name").startswith("async_")
    )


def faults_of_member(member: Element, owner: Element) -> Iterator[str]:
    is_override = " override" in text_of(member, "argsstring")
    if member.get("prot") == "private" or member.get("kind") == "friend" or is_override:
        return
    if not comment_of(member) and not text_of(member, "argsstring").endswith("=default"):
        yield "has no comment"
    if owner.get("kind") in ("namespace", "file"):
        yield "is in no module"
    stated = " ".join((comment_of(member) + comment_of(owner)).split())
    stated = stated.replace(SAME_CONTRACT, " ".join(CONTRACT))
    if is_asynchronous(member) and (lacking := [part for part in CONTRACT if part not in stated]):
        yield "does not state " + " ".join(lacking)


def faults() -> Iterator[str]:
    files = sorted((ROOT / "build/reference/xml").glob("*.xml"))
    owners = [owner for file in files for owner in ElementTree.parse(file).findall("compounddef")]
    if not owners:
        yield "there is no reference; run ./dev docs"
    for owner in owners:
        if owner.get("prot") == "private":
            continue
        if owner.get("kind") in ("class", "struct") and not comment_of(owner):
            yield f"{place_of(owner)} has no comment"
        for member in owner.iter("memberdef"):
            if owner.get("kind") == "group" or not member.attrib["id"].startswith("group__"):
                yield from (f"{place_of(member)} {why}" for why in faults_of_member(member, owner))


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
