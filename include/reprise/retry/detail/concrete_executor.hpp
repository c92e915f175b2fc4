// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/spawned_task.hpp>
#include <reprise/retry/detail/step_traits.hpp>

#include <typeinfo>

/// Asio lets no coroutine await one whose executor has another type. These cross that line.
namespace reprise::detail {

/// `given`, or the executor under its strands, whichever has the `wanted` type. Throws a permanent
/// `failure_error` if none has.
asio::any_io_executor executor_of_type(const asio::any_io_executor& given,
                                       const std::type_info& wanted);

template <class T, class Executor>
asio::awaitable<void, Executor> keep_yield(asio::awaitable<T, Executor> work,
                                           std::optional<storable<T>>& yielded) {
    if constexpr (std::is_void_v<T>) {
        co_await std::move(work);
    } else {
        yielded.emplace(co_await std::move(work));
    }
}

template <class T, class Executor>
asio::awaitable<T> on_concrete_executor(asio::awaitable<T, Executor> work) {
    const asio::any_io_executor ours = co_await asio::this_coro::executor;
    std::optional<storable<T>> yielded;
    auto running =
        run_spawned(executor_of_type(ours, typeid(Executor)), keep_yield(std::move(work), yielded));
    co_await std::move(running);
    if constexpr (!std::is_void_v<T>) {
        co_return std::move(yielded)
            .value(); // NOLINT(bugprone-unchecked-optional-access): set above.
    }
}

/// Work that a coroutine can await whether its executor is `Executor` or the polymorphic one: Asio
/// picks the base that fits. The other base is never started.
template <class Result, class Executor>
class either_awaitable : public asio::awaitable<Result>, public asio::awaitable<Result, Executor> {
    using shared_work = std::shared_ptr<asio::awaitable<Result>>;

public:
    using value_type = Result;
    using executor_type = asio::any_io_executor;

    either_awaitable(asio::awaitable<Result> work)
        : either_awaitable(std::make_shared<asio::awaitable<Result>>(std::move(work))) {}

    /// For `co_spawn`, which cannot choose between the bases but takes a function.
    asio::awaitable<Result> operator()() { return std::move(*this); }

private:
    explicit either_awaitable(const shared_work& work)
        : asio::awaitable<Result>(directly(work)),
          asio::awaitable<Result, Executor>(spawned(work)) {}

    static asio::awaitable<Result> directly(shared_work work) {
        co_return co_await std::move(*work);
    }

    static asio::awaitable<Result, Executor> spawned(shared_work work) {
        const asio::any_io_executor executor = co_await asio::this_coro::executor;
        const auto initiate = [&](auto handler) {
            spawn_for_result(executor, std::move(*work), std::move(handler),
                             asio::cancellation_type::all);
        };
        const asio::use_awaitable_t<Executor> token;
        co_return co_await asio::async_initiate<decltype(token), void(std::exception_ptr, Result)>(
            initiate, token);
    }
};

template <class Result, class Executor>
inline constexpr bool is_awaitable<either_awaitable<Result, Executor>> = true;

} // namespace reprise::detail
