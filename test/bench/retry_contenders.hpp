// SPDX-License-Identifier: BSL-1.0

// One step under Reprise and under a hand-written loop: at most three attempts, with a fixed wait
// between them.

#pragma once

#include "retry_steps.hpp"

#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>

namespace reprise::bench {

inline constexpr int max_attempts = 3;

/// The least that does the job: no history, and a timer only when it must wait.
template <class Way>
class hand_written {
public:
    explicit hand_written(duration wait) : wait_(wait) {}

    template <class Script>
    asio::awaitable<typename Way::yield> start(Script script) const {
        for (int number = 1;; ++number) {
            try {
                auto yielded = co_await Way::step(script);
                if (Way::is_good(yielded) || number == max_attempts) {
                    co_return yielded;
                }
            } catch (const std::exception&) {
                if (number == max_attempts) {
                    throw;
                }
            }
            if (wait_ > duration::zero()) {
                asio::steady_timer timer(co_await asio::this_coro::executor, wait_);
                co_await timer.async_wait(asio::use_awaitable);
            }
        }
    }

private:
    duration wait_;
};

/// `execute_with_retry`, with one policy for all operations.
template <class Way>
class with_reprise {
public:
    explicit with_reprise(duration wait)
        : policy(retry_policy().max_attempts(max_attempts).backoff(backoff::fixed(wait))) {}

    template <class Script>
    asio::awaitable<retry_result<typename Way::yield>> start(Script script) const {
        return execute_with_retry([script]() mutable { return Way::step(script); },
                                  Way::judging(policy), trace);
    }

    retry_policy policy;
    trace_scope trace;
};

/// @{
/// Whether a loop's result is a success. It is cheap for every way, so that it times none of them.
inline bool has_succeeded(const by_error_code::yield& result) {
    return result.has_value();
}
inline bool has_succeeded(by_exception::yield value) {
    return value == 1;
}
inline bool has_succeeded(by_http_status::yield status) {
    return status == 200;
}
inline bool has_succeeded(const by_invalid_answer::yield& answer) {
    return answer.ends_with("4}");
}

template <class T>
bool has_succeeded(const retry_result<T>& result) {
    return has_succeeded(result.value());
}
/// @}

} // namespace reprise::bench
