// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/associated_cancellation_slot.hpp>
#include <boost/asio/associated_executor.hpp>
#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/cancellation_signal.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/this_coro.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <optional>

namespace reprise::detail {

/// Admits every type of cancellation, since whoever sends it has already chosen, and keeps
/// `co_spawn`'s own last suspension from throwing when the work was cancelled.
template <class Executor>
asio::awaitable<void, Executor> as_spawned(asio::awaitable<void, Executor> work) {
    co_await asio::this_coro::reset_cancellation_state(asio::enable_total_cancellation());
    std::exception_ptr thrown;
    try {
        co_await std::move(work);
    } catch (...) {
        thrown = std::current_exception();
    }
    co_await asio::this_coro::throw_if_cancelled(false);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

/// A coroutine on a strand that can be cancelled from any thread at any time.
///
/// `co_spawn` alone will not do: in Boost 1.81 a cancellation before the first suspension throws
/// out of `io_context::run`, and one that races with the end touches freed memory.
class spawned_task : public std::enable_shared_from_this<spawned_task> {
public:
    using completion = std::function<void(std::exception_ptr)>;

    explicit spawned_task(asio::any_io_executor strand) noexcept : strand_(std::move(strand)) {}

    /// `done` runs on the strand, and never inside this call.
    void start(asio::awaitable<void> work, completion done);

    /// The same for work whose type names the executor that the strand holds.
    template <class Executor>
    void start(asio::awaitable<void, Executor> work, completion done) {
        asio::post(strand_, [self = shared_from_this(), work = std::move(work),
                             done = std::move(done)]() mutable {
            if (!self->begin(done)) {
                return;
            }
            auto finish = [self, done = std::move(done)](const std::exception_ptr& thrown) {
                self->running_ = false;
                done(thrown);
            };
            asio::co_spawn(self->template strand_as<Executor>(), as_spawned(std::move(work)),
                           asio::bind_cancellation_slot(self->signal_.slot(), std::move(finish)));
        });
    }

    void cancel(asio::cancellation_type type = asio::cancellation_type::terminal);

private:
    /// False, once `done` has been told, if it was cancelled before it could run.
    bool begin(const completion& done);

    template <class Executor>
    const Executor& strand_as() const {
        if constexpr (std::is_same_v<Executor, asio::any_io_executor>) {
            return strand_;
        } else {
            return *strand_.target<Executor>();
        }
    }

    asio::any_io_executor strand_;
    asio::cancellation_signal signal_;
    bool running_ = false;
    std::atomic<bool> cancelled_ = false;
};

asio::any_io_executor new_strand(const asio::any_io_executor& executor);

/// Starts `work` on `strand`, as an operation whose handler can send it the `admitted` types of
/// cancellation. At the end, `complete(handler, exception)` runs on the handler's executor.
template <class Executor, class Handler, class Complete>
void spawn_for_handler(const asio::any_io_executor& strand, asio::awaitable<void, Executor> work,
                       Handler handler, asio::cancellation_type admitted, Complete complete) {
    auto task = std::make_shared<spawned_task>(strand);
    auto slot = asio::get_associated_cancellation_slot(handler);
    if (slot.is_connected()) {
        slot.assign([weak = std::weak_ptr(task), admitted](asio::cancellation_type type) {
            const auto alive = weak.lock();
            if (alive && (type & admitted) != asio::cancellation_type::none) {
                alive->cancel(type & admitted);
            }
        });
    }
    auto home = asio::prefer(asio::get_associated_executor(handler, strand),
                             asio::execution::outstanding_work_t::tracked);
    auto held = std::make_shared<Handler>(std::move(handler));
    task->start(std::move(work), [home, held, complete](const std::exception_ptr& thrown) {
        asio::post(home, [handler = std::move(*held), complete, thrown]() mutable {
            complete(std::move(handler), thrown);
        });
    });
}

/// Awaits `work` on `strand`, and passes every cancellation on to it.
template <class Executor>
asio::awaitable<void> run_spawned(asio::any_io_executor strand,
                                  asio::awaitable<void, Executor> work) {
    const auto initiate = [](auto handler, const asio::any_io_executor& on, auto what) {
        spawn_for_handler(
            on, std::move(what), std::move(handler), asio::cancellation_type::all,
            [](auto done, const std::exception_ptr& thrown) { std::move(done)(thrown); });
    };
    return asio::async_initiate<const asio::use_awaitable_t<>, void(std::exception_ptr)>(
        initiate, asio::use_awaitable, std::move(strand), std::move(work));
}

template <class Result>
asio::awaitable<void> await_into(asio::awaitable<Result> work,
                                 std::shared_ptr<std::optional<Result>> result) {
    result->emplace(co_await std::move(work));
}

/// As `spawn_for_handler`, for a handler that takes the exception and what `work` yields.
template <class Result, class Handler>
void spawn_for_result(const asio::any_io_executor& strand, asio::awaitable<Result> work,
                      Handler handler, asio::cancellation_type admitted) {
    auto result = std::make_shared<std::optional<Result>>();
    spawn_for_handler(strand, await_into(std::move(work), result), std::move(handler), admitted,
                      [result](Handler done, const std::exception_ptr& thrown) {
                          std::move(done)(thrown, *result ? std::move(**result) : Result());
                      });
}

} // namespace reprise::detail
