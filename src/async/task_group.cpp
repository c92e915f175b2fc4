// SPDX-License-Identifier: BSL-1.0

#include "async/task_group.hpp"

#include <reprise/cancellation.hpp>

namespace reprise::detail {

asio::awaitable<void> run_on_strand(asio::awaitable<void> work) {
    auto running = run_spawned(new_strand(co_await asio::this_coro::executor), std::move(work));
    co_await std::move(running);
}

void task_group::state::cancel(asio::cancellation_type type) {
    cancelled = true;
    for (const auto& task : tasks) {
        task->cancel(type);
    }
}

std::weak_ptr<spawned_task> task_group::spawn(asio::awaitable<void> work) {
    const auto task = std::make_shared<spawned_task>(strand_);
    const auto place = state_->tasks.insert(state_->tasks.end(), task);
    // The group holds the task, so the task may not hold the group.
    task->start(std::move(work),
                [weak = std::weak_ptr(state_), place](const std::exception_ptr& thrown) {
                    const auto group = weak.lock();
                    if (!group) {
                        return;
                    }
                    group->tasks.erase(place);
                    if (thrown) {
                        if (!group->first_error && !is_cancellation(thrown)) {
                            group->first_error = thrown;
                        }
                        if (!group->cancelled) {
                            group->cancel(asio::cancellation_type::terminal);
                        }
                    }
                    if (group->tasks.empty()) {
                        group->emptied.notify();
                    }
                });
    if (state_->cancelled) {
        task->cancel();
    }
    return task;
}

void task_group::cancel() {
    state_->cancel(asio::cancellation_type::terminal);
}

asio::awaitable<void> task_group::join() {
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    // Each cancellation is passed on: a second may end what the first has begun.
    for (bool is_cancelled = was_cancelled(cancellation); !state_->tasks.empty();) {
        if (is_cancelled) {
            state_->cancel(cancellation.cancelled());
        }
        const bool is_notified = co_await state_->emptied.wait_or_cancellation();
        is_cancelled = !is_notified && was_cancelled(cancellation);
    }
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (state_->first_error) {
        std::rethrow_exception(state_->first_error);
    }
}

} // namespace reprise::detail
