# SPDX-License-Identifier: BSL-1.0
"""How far a figure from a sample may be off: its 95% interval."""

import math
import random
from collections.abc import Callable, Sequence

Interval = tuple[float, float]


def of_share(hits: int, count: int) -> Interval:
    """Wilson's interval, which holds at none and at all too."""
    z = 1.96
    middle = (hits + z * z / 2) / (count + z * z)
    reach = z * math.sqrt(hits * (count - hits) / count + z * z / 4) / (count + z * z)
    return max(middle - reach, 0), min(middle + reach, 1)


def resampled(figure: Callable[[Sequence[int]], float], count: int) -> Interval:
    """The bootstrap. `figure` is given the positions of the items that were drawn."""
    draws, chance = 4000, random.Random(0)
    values = sorted(figure(chance.choices(range(count), k=count)) for _ in range(draws))
    return values[draws // 40], values[-1 - draws // 40]
