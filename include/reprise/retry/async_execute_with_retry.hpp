// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/spawned_task.hpp>
#include <reprise/retry/execute_with_retry.hpp>

#include <boost/asio/async_result.hpp>

namespace reprise {
namespace detail {

class initiate_retry {
public:
    using executor_type = asio::any_io_executor;

    explicit initiate_retry(executor_type executor) noexcept : executor_(std::move(executor)) {}

    /// Tokens such as `cancel_after` make their timer on it.
    const executor_type& get_executor() const noexcept { return executor_; }

    template <class Handler, class Step, class Policy>
    void operator()(Handler handler, Step step, Policy policy, const trace_scope& trace) const {
        spawn_for_result(new_strand(executor_), make_loop(std::move(step), policy, trace),
                         std::move(handler), asio::cancellation_type::terminal);
    }

private:
    executor_type executor_;
};

} // namespace detail

/// `execute_with_retry` as an Asio operation, for any completion token.
///
/// The completion signature is `void(std::exception_ptr, retry_result<T>)`.
///
/// - Ownership: the operation holds a copy of every argument.
/// - Executor: the step runs on a strand over `executor`, or on the concrete executor that it
///   names. The handler runs on its associated executor, never inside this call.
/// - Errors: what `execute_with_retry` would throw is the handler's first argument.
/// - Cancellation: the handler's slot takes terminal cancellation, which ends it with
///   `operation_aborted`.
template <class Step, class Policy, class CompletionToken>
auto async_execute_with_retry(
    asio::any_io_executor executor, Step&& step, Policy policy, trace_scope trace,
    CompletionToken&& token) { // NOLINT(*-missing-std-forward): Asio takes the token as an lvalue.
    detail::require_safe_temporary<Step>();
    using signature = void(std::exception_ptr, retry_result<detail::value_of<Step>>);
    return asio::async_initiate<CompletionToken, signature>(
        detail::initiate_retry(std::move(executor)), token,
        std::decay_t<Step>(std::forward<Step>(step)), std::move(policy), std::move(trace));
}

/// The same without a trace.
/// Ownership, executor, errors and cancellation are those of the overload above.
template <class Step, class Policy, class CompletionToken>
auto async_execute_with_retry(asio::any_io_executor executor, Step&& step, Policy policy,
                              CompletionToken&& token) {
    return async_execute_with_retry(std::move(executor), std::forward<Step>(step),
                                    std::move(policy), trace_scope(),
                                    std::forward<CompletionToken>(token));
}

} // namespace reprise
