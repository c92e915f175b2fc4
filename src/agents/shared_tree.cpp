// SPDX-License-Identifier: BSL-1.0

#include "agents/shared_tree.hpp"

#include <boost/asio/this_coro.hpp>

#include <utility>

namespace reprise::detail {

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
        co_await git_turns_.take(enter(git, is_retry, std::move(solitude)));
        co_await asio::this_coro::throw_if_cancelled(true);
        co_await std::move(work);
    } catch (...) {
        thrown = std::current_exception();
    }
    co_await asio::this_coro::throw_if_cancelled(false);
    co_await git_turns_.take(leave());
    co_await asio::this_coro::throw_if_cancelled(true);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace reprise::detail
