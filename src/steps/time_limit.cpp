// SPDX-License-Identifier: BSL-1.0

#include "steps/time_limit.hpp"

#include "retry/race/attempt_race.hpp"

namespace reprise::detail {
namespace {

asio::awaitable<void> keep_outcome(asio::awaitable<outcome<json::value>> work,
                                   std::optional<outcome<json::value>>& kept) {
    kept = co_await std::move(work);
}

} // namespace

asio::awaitable<outcome<json::value>> within(std::optional<duration> limit,
                                             asio::awaitable<outcome<json::value>> work) {
    if (!limit) {
        co_return co_await std::move(work);
    }
    std::optional<outcome<json::value>> result;
    clock& time = *steady_clock();
    auto running = run_until(time, time.now() + *limit, keep_outcome(std::move(work), result));
    const bool expired = co_await std::move(running);
    if (result && (*result || !expired)) {
        co_return std::move(*result);
    }
    co_return out_of_time("timeout", *limit);
}

} // namespace reprise::detail
