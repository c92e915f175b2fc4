# SPDX-License-Identifier: BSL-1.0
"""COUNT operations at once under tenacity: two failures by value, and 100 ms waits."""

import asyncio
import json
import sys
import time
from collections.abc import Iterator

import tenacity


async def step(script: Iterator[int]) -> int:
    return next(script)


async def main(count: int) -> None:
    policy = tenacity.AsyncRetrying(
        stop=tenacity.stop_after_attempt(3),
        wait=tenacity.wait_fixed(0.1),
        retry=tenacity.retry_if_result(lambda value: not value),
    )
    start = time.process_time()
    values: list[int] = await asyncio.gather(*(policy(step, iter((0, 0, 1))) for _ in range(count)))
    used = time.process_time() - start
    if sum(values) != count:
        sys.exit("an operation did not succeed")
    print(json.dumps({"cpu_s": used}))


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1])))
