# SPDX-License-Identifier: BSL-1.0
"""The references' own check: no word is left out. Each such word is blamed on the nearest field.

As a command, it takes the reference as its argument and the answer on standard input.
"""

import json
import re
import sys
from collections.abc import Mapping

FIELDS = ("authors", "title", "journal")

# What a reference has beside those fields.
OTHER_WORDS = re.compile(
    r"vol(ume)?|no|nos|number|issue|pp?|pages?|in|suppl(ement)?|part|pt|doi|italic|[ivxlc]+|[a-z]"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?|spring|summer|autumn|fall|winter"
)


def complaints(text: str, answer: Mapping[str, object]) -> list[str]:
    places = {name: text.find(str(answer.get(name))) for name in FIELDS}
    if -1 in places.values():
        return []  # The rule on quotes reports that.
    spans = {name: (at, at + len(str(answer[name]))) for name, at in places.items()}
    blamed: dict[str, None] = {}
    # A run of words goes with the field that it follows, unless a number parts them.
    for word in re.finditer(r"[A-Za-z]+", text):
        is_initial = len(word[0]) == 1 and word[0].isupper()
        if any(start <= word.start() < end for start, end in spans.values()) or (
            OTHER_WORDS.fullmatch(word[0].lower()) and not is_initial
        ):
            continue

        def distance(name: str) -> tuple[bool, bool, int]:
            start, end = spans[name]
            gap = text[end:word.start()] or text[word.end():start]
            return any(c.isdigit() for c in gap), start > word.start(), len(gap)

        blamed[min(FIELDS, key=distance)] = None
    return [f"$.{name}: it leaves out some of its words" for name in blamed]


if __name__ == "__main__":
    sys.exit("\n".join(complaints(sys.argv[1], json.load(sys.stdin))) or 0)
