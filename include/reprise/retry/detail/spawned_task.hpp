// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/associated_cancellation_slot.hpp>
#include <boost/asio/associated_executor.hpp>
#include <boost/asio/cancellation_signal.hpp>
#include <boost/asio/post.hpp>

#include <atomic>
#include <exception>
#include <functional>
#include <memory>

namespace reprise::detail {

/// A coroutine on a strand that can be cancelled from any thread at any time.
///
/// `co_spawn` alone will not do: in Boost 1.81 a cancellation before the first suspension throws
/// out of `io_context::run`, and one that races with the end touches freed memory.
class spawned_task : public std::enable_shared_from_this<spawned_task> {
public:
    explicit spawned_task(asio::any_io_executor strand) noexcept : strand_(std::move(strand)) {}

    /// `done` runs on the strand, and never inside this call.
    void start(asio::awaitable<void> work, std::function<void(std::exception_ptr)> done);
    void cancel();

private:
    asio::any_io_executor strand_;
    asio::cancellation_signal signal_;
    bool running_ = false;
    std::atomic<bool> cancelled_ = false;
};

asio::any_io_executor new_strand(const asio::any_io_executor& executor);

/// Starts `work` on a new strand over `executor`, as an operation that `handler` can cancel.
/// At the end, `complete(handler, exception)` runs on the handler's executor.
template <class Handler, class Complete>
void spawn_for_handler(const asio::any_io_executor& executor, asio::awaitable<void> work,
                       Handler handler, Complete complete) {
    auto task = std::make_shared<spawned_task>(new_strand(executor));
    auto slot = asio::get_associated_cancellation_slot(handler);
    if (slot.is_connected()) {
        slot.assign([weak = std::weak_ptr(task)](asio::cancellation_type type) {
            const auto alive = weak.lock();
            if (alive &&
                (type & asio::cancellation_type::terminal) != asio::cancellation_type::none) {
                alive->cancel();
            }
        });
    }
    auto home = asio::prefer(asio::get_associated_executor(handler, executor),
                             asio::execution::outstanding_work_t::tracked);
    auto held = std::make_shared<Handler>(std::move(handler));
    task->start(std::move(work), [home, held, complete](const std::exception_ptr& thrown) {
        asio::post(home, [handler = std::move(*held), complete, thrown]() mutable {
            complete(std::move(handler), thrown);
        });
    });
}

} // namespace reprise::detail
