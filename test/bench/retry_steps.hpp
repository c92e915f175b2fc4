// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/execute_with_retry.hpp>
#include <reprise/retry/http_status.hpp>

#include <boost/json/parse.hpp>
#include <boost/system/result.hpp>

/// One step for each way in which real steps fail. Every loop runs the same `step`. A hand-written
/// one judges what it yields by `is_good`, and Reprise by the policy that `judging` gives.
namespace reprise::bench {

/// Steps take a script, whose `fails()` is asked once in each attempt.
struct failing_first {
    int failures = 0;

    bool fails() { return failures-- > 0; }
};

struct by_error_code {
    using yield = boost::system::result<int>;

    template <class Script>
    static asio::awaitable<yield> step(Script& script) {
        if (script.fails()) {
            co_return make_error_code(asio::error::connection_refused);
        }
        co_return 1;
    }

    static bool is_good(const yield& result) { return result.has_value(); }
    static auto judging(const retry_policy& policy) { return std::cref(policy); }
};

struct by_exception {
    using yield = int;

    template <class Script>
    static asio::awaitable<yield> step(Script& script) {
        if (script.fails()) {
            throw std::runtime_error("the service is unavailable");
        }
        co_return 1;
    }

    static bool is_good(yield value) { return value == 1; }
    static auto judging(const retry_policy& policy) { return std::cref(policy); }
};

struct by_http_status {
    using yield = unsigned;

    template <class Script>
    static asio::awaitable<yield> step(Script& script) {
        co_return script.fails() ? 503 : 200;
    }

    static bool is_good(yield status) { return status < 400; }

    static auto judging(const retry_policy& policy) {
        return policy.retry_if_result([](yield status) { return http_failure(status); });
    }
};

struct by_invalid_answer {
    using yield = std::string;

    template <class Script>
    static asio::awaitable<yield> step(Script& script) {
        co_return script.fails() ? R"({"label": "billing", "score": "quite high"})"
                                 : R"({"label": "billing", "score": 4})";
    }

    static bool is_good(const yield& answer) { return json::parse(answer).at("score").is_number(); }

    static auto judging(const retry_policy& policy) {
        return policy.retry_if_result([](const yield& answer) -> std::optional<failure> {
            if (is_good(answer)) {
                return std::nullopt;
            }
            failure error(failure_kind::validation, "$.score: expected a number, found a string");
            error.set_output(answer);
            return error;
        });
    }
};

} // namespace reprise::bench
