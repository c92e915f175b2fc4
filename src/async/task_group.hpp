// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/cancellation.hpp>
#include <reprise/detail/spawned_task.hpp>

#include "async/wakeup.hpp"

#include <boost/asio/this_coro.hpp>

#include <list>

namespace reprise::detail {

/// Runs `work` on a new strand over the caller's executor, and passes cancellation on to it.
asio::awaitable<void> run_on_strand(asio::awaitable<void> work);

/// Coroutines that end together. Use it on one strand, and `join` it before it goes.
class task_group {
public:
    explicit task_group(asio::any_io_executor strand) : strand_(std::move(strand)) {}

    /// If `work` throws, the others are cancelled. The result can cancel this one alone.
    std::weak_ptr<spawned_task> spawn(asio::awaitable<void> work);

    void cancel();
    bool is_cancelled() const noexcept { return state_->cancelled; }

    /// Waits for all, whatever happens; cancelling the caller cancels them. Throws the first error
    /// that was not a cancellation.
    ///
    /// `co_await` throws before it gets here if the caller is already cancelled, so call it with no
    /// suspension since `spawn`, or under `throw_if_cancelled(false)`.
    asio::awaitable<void> join();

private:
    struct state {
        std::list<std::shared_ptr<spawned_task>> tasks;
        std::exception_ptr first_error;
        bool cancelled = false;
        wakeup emptied;

        void cancel(asio::cancellation_type type);
    };

    asio::any_io_executor strand_;
    std::shared_ptr<state> state_ = std::make_shared<state>();
};

} // namespace reprise::detail
