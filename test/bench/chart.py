# SPDX-License-Identifier: BSL-1.0
"""Draws the ratios of a run as an SVG bar chart."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape

LEFT, WIDTH, TOP, ROW = 290, 400, 52, 26


class Bar(NamedTuple):
    label: str
    ratio: float
    target: float


def words(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(text)}</text>'


def upright(x: float, top: float, length: float, colour: str, width: int) -> str:
    return f'<path d="M{x:.0f} {top:.0f}v{length:.0f}" stroke="{colour}" stroke-width="{width}"/>'


def draw(bars: Sequence[Bar]) -> str:
    most = math.ceil(max(max(bar.ratio, bar.target) for bar in bars))
    scale, bottom = WIDTH / most, TOP + ROW * len(bars)
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        words(12, 22, "Reprise as a multiple of each baseline: shorter is better."),
        words(12, 39, "The black mark is the target, and an orange bar misses it."),
    ]
    for tick in range(most + 1):
        parts.append(upright(LEFT + tick * scale, TOP, bottom - TOP, "#ccc", 1))
        parts.append(words(LEFT + tick * scale, bottom + 16, f"{tick}×", "middle"))
    for row, (label, ratio, target) in enumerate(bars):
        y, colour = TOP + row * ROW, "#0072b2" if ratio <= target else "#e69f00"
        parts += [
            words(LEFT - 10, y + 17, label, "end"),
            f'<rect x="{LEFT}" y="{y + 5}" width="{ratio * scale:.0f}" height="16"'
            f' fill="{colour}"/>',
            upright(LEFT + target * scale, y + 2, 22, "black", 2),
            words(LEFT + max(ratio, target) * scale + 8, y + 17, f"{ratio:.2f}×"),
        ]
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + WIDTH + 60}"'
        f' height="{bottom + 28}" font-family="sans-serif" font-size="13">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])
