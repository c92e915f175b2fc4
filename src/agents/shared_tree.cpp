// SPDX-License-Identifier: BSL-1.0

#include "agents/shared_tree.hpp"

#include "retry/task_group.hpp"

#include <utility>

namespace reprise::detail {

/// Git is never interrupted: the commands run as a task of their own, which nobody cancels.
asio::awaitable<void> shared_tree::exclusively(asio::awaitable<void> commands) {
    wakeup& turn = line_.emplace_back();
    while (&line_.front() != &turn) {
        co_await turn.wait_regardless();
    }
    const auto task = std::make_shared<spawned_task>(co_await asio::this_coro::executor);
    std::optional<std::exception_ptr> ended;
    task->start(std::move(commands), [&](const std::exception_ptr& thrown) {
        ended = thrown;
        turn.notify();
    });
    while (!ended) {
        co_await turn.wait_regardless();
    }
    line_.pop_front();
    if (!line_.empty()) {
        line_.front().notify();
    }
    if (*ended) {
        std::rethrow_exception(*ended);
    }
}

asio::awaitable<void> shared_tree::enter(std::optional<git_recovery> git, bool is_retry,
                                         std::shared_ptr<void> solitude) {
    const bool alone = inside_++ == 0;
    if (git && alone) {
        co_await git->restore();
    }
    if (!git || !is_retry) {
        co_return;
    }
    if (alone && solitude) {
        solitude_ = std::move(solitude);
        to_restore_ = std::move(git);
        co_await to_restore_->clean_tree();
    } else {
        git->report("skipped", alone ? "another item is under way in the tree"
                                     : "another agent is working in the tree");
    }
}

asio::awaitable<void> shared_tree::leave() {
    if (--inside_ == 0 && to_restore_) {
        const auto until_restored = std::move(solitude_);
        git_recovery git = *std::exchange(to_restore_, std::nullopt);
        co_await git.restore();
    }
}

asio::awaitable<void> shared_tree::host(asio::awaitable<void> work, std::optional<git_recovery> git,
                                        bool is_retry, std::shared_ptr<void> solitude) {
    std::exception_ptr thrown;
    try {
        co_await asio::this_coro::throw_if_cancelled(false);
        co_await exclusively(enter(git, is_retry, std::move(solitude)));
        co_await asio::this_coro::throw_if_cancelled(true);
        co_await std::move(work);
    } catch (...) {
        thrown = std::current_exception();
    }
    co_await asio::this_coro::throw_if_cancelled(false);
    co_await exclusively(leave());
    co_await asio::this_coro::throw_if_cancelled(true);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace reprise::detail
