// SPDX-License-Identifier: BSL-1.0

#include "retry/task_group.hpp"

#include <reprise/retry/failure.hpp>

#include <boost/asio/use_awaitable.hpp>

namespace reprise::detail {

asio::awaitable<void> run_on_strand(asio::awaitable<void> work) {
    const auto executor = co_await asio::this_coro::executor;
    const auto initiate = [&](auto handler) {
        spawn_for_handler(
            executor, std::move(work), std::move(handler),
            [](auto done, const std::exception_ptr& thrown) { std::move(done)(thrown); });
    };
    co_await asio::async_initiate<const asio::use_awaitable_t<>, void(std::exception_ptr)>(
        initiate, asio::use_awaitable);
}

void task_group::state::cancel() {
    cancelled = true;
    for (const auto& task : tasks) {
        task->cancel();
    }
}

void task_group::spawn(asio::awaitable<void> work) {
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
                            group->cancel();
                        }
                    }
                    if (group->tasks.empty()) {
                        group->emptied.notify();
                    }
                });
    if (state_->cancelled) {
        task->cancel();
    }
}

void task_group::cancel() {
    state_->cancel();
}

asio::awaitable<void> task_group::join() {
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    while (!state_->tasks.empty()) {
        if (was_cancelled(co_await asio::this_coro::cancellation_state)) {
            cancel();
            co_await state_->emptied.wait_regardless();
            continue;
        }
        try {
            co_await state_->emptied.wait();
        } catch (const boost::system::system_error&) {
            cancel();
        }
    }
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (state_->first_error) {
        std::rethrow_exception(state_->first_error);
    }
}

} // namespace reprise::detail
