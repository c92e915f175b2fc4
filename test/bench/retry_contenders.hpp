// SPDX-License-Identifier: BSL-1.0

// The same operation under Reprise and under a hand-written loop: at most three attempts, with a
// fixed wait between them. `start` gives an awaitable whose result has `value()`.

#pragma once

#include <reprise/retry/execute_with_retry.hpp>

#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/system/result.hpp>

namespace reprise::bench {

inline constexpr int max_attempts = 3;

/// Steps take a script, whose `fails()` is asked once in each attempt.
struct failing_first {
    int failures = 0;

    bool fails() { return failures-- > 0; }
};

template <class Script>
asio::awaitable<int> throwing_step(Script& script) {
    if (script.fails()) {
        throw std::runtime_error("unavailable");
    }
    co_return 1;
}

template <class Script>
asio::awaitable<outcome<int>> step_with_outcome(Script& script) {
    if (script.fails()) {
        co_return failure(failure_kind::network, "unavailable");
    }
    co_return 1;
}

/// The least that does the job: an error code, no history, and a timer only when it must wait.
class hand_written {
public:
    explicit hand_written(duration wait) : wait_(wait) {}

    template <class Script>
    asio::awaitable<boost::system::result<int>> start(Script script) const {
        for (int number = 1;; ++number) {
            auto result = co_await step(script);
            if (result || number == max_attempts) {
                co_return result;
            }
            if (wait_ > duration::zero()) {
                asio::steady_timer timer(co_await asio::this_coro::executor, wait_);
                co_await timer.async_wait(asio::use_awaitable);
            }
        }
    }

    template <class Script>
    asio::awaitable<boost::system::result<int>> start_throwing(Script script) const {
        for (int number = 1;; ++number) {
            try {
                co_return co_await throwing_step(script);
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
    template <class Script>
    static asio::awaitable<boost::system::result<int>> step(Script& script) {
        if (script.fails()) {
            co_return make_error_code(asio::error::connection_refused);
        }
        co_return 1;
    }

    duration wait_;
};

/// What is left when a loop costs nothing of its own: Reprise's step, and a reading of the clock
/// for each failure, whose record must say when it came. It decides and keeps nothing, and never
/// waits.
template <class Script>
asio::awaitable<outcome<int>> step_alone(Script script, time_point& failed_at) {
    for (int number = 1;; ++number) {
        auto result = co_await step_with_outcome(script);
        if (result || number == max_attempts) {
            co_return result;
        }
        failed_at = std::chrono::steady_clock::now();
    }
}

/// `execute_with_retry`, with one policy for all operations.
class with_reprise {
public:
    explicit with_reprise(duration wait)
        : policy(retry_policy().max_attempts(max_attempts).backoff(backoff::fixed(wait))) {}

    template <class Script>
    asio::awaitable<retry_result<int>> start(Script script) const {
        return execute_with_retry([script]() mutable { return step_with_outcome(script); }, policy,
                                  trace);
    }

    template <class Script>
    asio::awaitable<retry_result<int>> start_throwing(Script script) const {
        return execute_with_retry([script]() mutable { return throwing_step(script); }, policy,
                                  trace);
    }

    retry_policy policy;
    trace_scope trace;
};

} // namespace reprise::bench
