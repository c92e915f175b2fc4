# SPDX-License-Identifier: BSL-1.0
"""COUNT operations at once under stamina: two failures, which must be thrown, and 100 ms waits."""

import asyncio
import json
import sys
import time
from collections.abc import Iterator

import stamina


@stamina.retry(on=ValueError, attempts=3, timeout=None, wait_max=0.1, wait_jitter=0)
async def step(script: Iterator[int]) -> int:
    if not next(script):
        raise ValueError
    return 1


async def main(count: int) -> None:
    stamina.instrumentation.set_on_retry_hooks([])  # Its default logs each retry.
    start = time.process_time()
    values = await asyncio.gather(*(step(iter((0, 0, 1))) for _ in range(count)))
    used = time.process_time() - start
    if sum(values) != count:
        sys.exit("an operation did not succeed")
    print(json.dumps({"cpu_s": used}))


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1])))
