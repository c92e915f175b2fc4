// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/described.hpp>
#include <reprise/llm/model.hpp>
#include <reprise/retry/execute_with_retry.hpp>
#include <reprise/validate/validator.hpp>

namespace reprise {

/// A `retry_result`, and what it cost.
template <class T>
class answer : public retry_result<T> {
public:
    answer() = default;

    /// Keeps the reply that succeeded, and adds the cost of the failures in `result` to its own.
    answer(model_reply accepted, retry_result<T> result, valid_output judged = {})
        : retry_result<T>(std::move(result)), usage_(accepted.usage), reply_(std::move(accepted)),
          quotes_(std::move(judged.quotes)), probabilities_(std::move(judged.probabilities)) {
        usage_ += usage_of_failures(this->attempts());
    }

    /// The reply that passed, for `model_request::append`; empty if none did.
    const model_reply& reply() const noexcept { return reply_; }

    /// The tokens of all attempts, the failed ones too. After a throw, `usage_of_failures` gives
    /// them from the error's history.
    token_usage usage() const noexcept { return usage_; }

    /// Where each of `validator::quotes` stands in the source.
    const std::vector<quote>& quotes() const noexcept { return quotes_; }

    /// Those of its fields, under `validator::min_probability`.
    const field_probabilities& probabilities() const noexcept { return probabilities_; }

private:
    token_usage usage_;
    model_reply reply_;
    std::vector<quote> quotes_;
    field_probabilities probabilities_;
};

/// Returns what is wrong with a `T`, or nothing.
template <class T>
using answer_check = std::function<std::optional<std::string>(const T&)>;

namespace detail {

/// Gives the request what the validator needs of it, and its schema unless it has its own.
void add_schema(model_request& request, const validator& rules);
model_request with_schema(model_request request, const validator& rules);

/// Gives `on_text` the answer of a hedge, in place of what it has had.
void show_instead(const model_request& request, std::string_view text);

/// Validates a reply. `convert` gets a value that has passed, and refuses it with a
/// `failure_error`. A failure keeps the reply's text and cost.
outcome<valid_output> judge_reply(const model_request& request, const model_reply& reply,
                                  const validator& rules,
                                  const std::function<void(const json::value&)>& convert = {});

/// Where no tool can be run, a call of one fails for good.
failure call_left_unrun(const model_reply& reply);

/// Asks until `judge` makes a `T` of a reply. It leaves its evidence in its last argument.
template <class T, class Judge>
asio::awaitable<answer<T>> ask_until(model asked, model_request request, Judge judge,
                                     retry_policy policy, trace_scope trace) {
    if (asked.fallback_count() > 0) {
        policy = policy.alternatives(asked.fallback_count());
    }
    model_reply accepted;
    valid_output evidence;
    bool is_unshown = false;
    const auto step = [&](attempt current) -> asio::awaitable<outcome<T>> {
        auto calling = asked.try_call(request, current);
        auto reply = co_await std::move(calling);
        valid_output judged;
        outcome<T> converted = reply ? judge(request, *reply, judged) : reply.error();
        if (converted && !current.is_superseded()) {
            accepted = std::move(*reply);
            evidence = std::move(judged);
            is_unshown = current.is_hedge();
        }
        co_return converted;
    };
    auto result = co_await execute_with_retry(step, policy, trace);
    if (is_unshown) {
        show_instead(request, accepted.text);
    }
    co_return answer<T>(std::move(accepted), std::move(result), std::move(evidence));
}

template <class T>
asio::awaitable<answer<T>> ask_validated(model&& asked, model_request&& request, validator rules,
                                         retry_policy&& policy, trace_scope&& trace,
                                         answer_check<T> check) {
    add_schema(request, rules);
    auto judge = [rules = std::move(rules),
                  check = std::move(check)](const model_request& sent, const model_reply& reply,
                                            valid_output& judged) -> outcome<T> {
        if (!sent.tools.empty() && !reply.calls.empty()) {
            return call_left_unrun(reply);
        }
        std::optional<T> converted;
        auto verdict = judge_reply(sent, reply, rules, [&](const json::value& value) {
            converted.emplace(read_described<T>(value, "$"));
            if (const auto problem = check ? check(*converted) : std::nullopt) {
                refuse_value("$", *problem);
            }
        });
        if (!verdict) {
            return std::move(verdict).error();
        }
        judged = std::move(*verdict);
        return std::move(*converted);
    };
    return ask_until<T>(std::move(asked), std::move(request), std::move(judge), std::move(policy),
                        std::move(trace));
}

template <class T>
const validator& rules_of_type() {
    static const validator rules = validator().schema(json_schema(schema_of<T>()));
    return rules;
}

template <class T>
asio::awaitable<T> value_of_answer(asio::awaitable<answer<T>> asking) {
    auto result = co_await std::move(asking);
    co_return std::move(result).value();
}

} // namespace detail

/// Asks until the answer passes `rules`, telling the model each time what was wrong.
///
/// It goes on to the model's fallbacks within the same history. Ownership, executor, errors and
/// cancellation are those of `execute_with_retry`.
asio::awaitable<answer<json::value>> ask_json(model asked, model_request request, validator rules,
                                              retry_policy policy = retry_policy::for_services(),
                                              trace_scope trace = {});

/// The same for a `T`, whose schema is `schema_of<T>()`.
///
/// A struct, at any depth, may have a `check() const` that gives false, or text that says what is
/// wrong with it; `check` does the same for the whole. What they say goes to the model, and
/// may name a field as in `validator::check_function`.
/// Ownership, executor, errors and cancellation are those of `execute_with_retry`.
template <class T>
asio::awaitable<answer<T>> ask_with_history(model asked, model_request request,
                                            retry_policy policy = retry_policy::for_services(),
                                            trace_scope trace = {}, answer_check<T> check = {}) {
    return detail::ask_validated<T>(std::move(asked), std::move(request),
                                    detail::rules_of_type<T>(), std::move(policy), std::move(trace),
                                    std::move(check));
}

/// The same with further rules, such as `quotes`. The schema of `T` replaces any that they have.
/// Ownership, executor, errors and cancellation are those of `execute_with_retry`.
template <class T, std::same_as<validator> Rules>
asio::awaitable<answer<T>> ask_with_history(model asked, model_request request, const Rules& rules,
                                            retry_policy policy = retry_policy::for_services(),
                                            trace_scope trace = {}, answer_check<T> check = {}) {
    return detail::ask_validated<T>(std::move(asked), std::move(request),
                                    rules.schema(*detail::rules_of_type<T>().schema()),
                                    std::move(policy), std::move(trace), std::move(check));
}

/// The same, for the `T` alone. Throws `refine_exhausted_error` if there is none.
/// Ownership, executor, errors and cancellation are those of `execute_with_retry`.
template <class T>
asio::awaitable<T> ask(model asked, model_request request,
                       retry_policy policy = retry_policy::for_services(), trace_scope trace = {},
                       answer_check<T> check = {}) {
    return detail::value_of_answer(ask_with_history<T>(std::move(asked), std::move(request),
                                                       std::move(policy), std::move(trace),
                                                       std::move(check)));
}

/// The same with further rules.
/// Ownership, executor, errors and cancellation are those of `execute_with_retry`.
template <class T, std::same_as<validator> Rules>
asio::awaitable<T> ask(model asked, model_request request, const Rules& rules,
                       retry_policy policy = retry_policy::for_services(), trace_scope trace = {},
                       answer_check<T> check = {}) {
    return detail::value_of_answer(ask_with_history<T>(std::move(asked), std::move(request), rules,
                                                       std::move(policy), std::move(trace),
                                                       std::move(check)));
}

} // namespace reprise
