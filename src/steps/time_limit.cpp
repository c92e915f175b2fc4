// SPDX-License-Identifier: BSL-1.0

#include "steps/time_limit.hpp"

#include "retry/attempt_deadline.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"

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
    bool expired = false;
    std::optional<outcome<json::value>> result;
    attempt_deadline deadline(*steady_clock(), *limit, expired);
    co_await deadline.guard(keep_outcome(std::move(work), result));
    if (result && (*result || !expired)) {
        co_return std::move(*result);
    }
    failure late(failure_kind::timeout, text::concat("No result within the timeout of ",
                                                     text::format_duration(*limit), "."));
    late.type_name = "TimeoutError";
    co_return late;
}

} // namespace reprise::detail
