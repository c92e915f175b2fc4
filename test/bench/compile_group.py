# SPDX-License-Identifier: BSL-1.0
"""What it costs to include the loop."""

import statistics

from harness import SOURCE_DIR, Bench, scratch_folder, seconds, timed

FILES = {
    "ours": ["reprise/retry.hpp"],
    "whole": ["utility", "boost/asio.hpp"],
    "least": [
        "utility",
        "boost/asio/awaitable.hpp",
        "boost/asio/co_spawn.hpp",
        "boost/asio/steady_timer.hpp",
        "boost/asio/use_awaitable.hpp",
    ],
}


def run(bench: Bench) -> None:
    bench.heading("Compiling a file that includes only <reprise/retry.hpp>, g++ -O2")
    with scratch_folder(bench) as folder:
        for name, headers in FILES.items():
            (folder / f"{name}.cpp").write_text("".join(f"#include <{h}>\n" for h in headers))
        compiler = f"g++ -std=c++20 -O2 -c -I'{SOURCE_DIR.parents[1]}/include'"
        rounds = [[timed(f"{compiler} {name}.cpp", folder) for name in FILES] for _ in range(7)]
    we, whole, least = (statistics.median(times) for times in zip(*rounds))
    bench.compare("time, <boost/asio.hpp>", seconds, we, whole, 1.3)
    bench.compare("time, a loop's four Asio headers", seconds, we, least, 1.3)
