// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/detail/spawned_task.hpp>
#include <reprise/retry/execute_with_retry.hpp>

#include <boost/asio/async_result.hpp>

namespace reprise {
namespace detail {

template <class Result>
asio::awaitable<void> await_into(asio::awaitable<Result> work,
                                 std::shared_ptr<std::optional<Result>> result) {
    result->emplace(co_await std::move(work));
}

struct initiate_retry {
    template <class Handler, class Result>
    void operator()(Handler handler, const asio::any_io_executor& executor,
                    asio::awaitable<Result> loop) const {
        auto result = std::make_shared<std::optional<Result>>();
        spawn_for_handler(executor, await_into(std::move(loop), result), std::move(handler),
                          [result](Handler done, const std::exception_ptr& thrown) {
                              std::move(done)(thrown, *result ? std::move(**result) : Result());
                          });
    }
};

} // namespace detail

/// `execute_with_retry` as an Asio operation, for callbacks, `use_future` and `deferred`.
///
/// The completion signature is `void(std::exception_ptr, retry_result<T>)`.
///
/// - Ownership: the operation holds a copy of every argument.
/// - Executor: the step runs on a strand over `executor`. The handler runs on its associated
///   executor, never inside this call.
/// - Errors: what `execute_with_retry` would throw is the handler's first argument.
/// - Cancellation: the handler's slot takes terminal cancellation, which ends it with
///   `operation_aborted`.
template <class Step, class Policy, class CompletionToken>
auto async_execute_with_retry(
    asio::any_io_executor executor, Step&& step, Policy policy, trace_scope trace,
    CompletionToken&& token) { // NOLINT(*-missing-std-forward): Asio takes the token as an lvalue.
    using signature = void(std::exception_ptr, retry_result<detail::value_of<Step>>);
    return asio::async_initiate<CompletionToken, signature>(
        detail::initiate_retry(), token, std::move(executor),
        execute_with_retry(std::forward<Step>(step), std::move(policy), std::move(trace)));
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
