// SPDX-License-Identifier: BSL-1.0

#include "agents/work/shared_tree.hpp"

#include <boost/asio/this_coro.hpp>

#include <utility>

namespace reprise::detail {

asio::awaitable<void> shared_tree::enter(recovered_attempt* recovery) {
    const bool alone = inside_++ == 0;
    if (recovery == nullptr) {
        co_return;
    }
    auto solitude = std::move(recovery->solitude);
    if (alone) {
        co_await recovery->git.restore();
    }
    co_await files_.look(recovery->git.directory(), recovery->git.own_files());
    if (recovery->is_retry && alone && solitude) {
        solitude_ = std::move(solitude);
        to_restore_ = recovery->git;
        co_await to_restore_->clean_tree(recovery->made);
    } else if (recovery->is_retry) {
        recovery->git.report("skipped", alone ? "another item is running in the tree"
                                              : "another agent is working in the tree");
    }
}

asio::awaitable<void> shared_tree::leave(recovered_attempt* recovery) {
    if (recovery != nullptr) {
        const auto appeared = co_await files_.appeared();
        recovery->made.insert(appeared.begin(), appeared.end());
    }
    if (--inside_ == 0 && to_restore_) {
        const auto until_restored = std::move(solitude_);
        git_recovery git = *std::exchange(to_restore_, std::nullopt);
        co_await git.restore();
    }
}

asio::awaitable<void> shared_tree::host(asio::awaitable<void> work, recovered_attempt* recovery) {
    std::exception_ptr thrown;
    try {
        co_await asio::this_coro::throw_if_cancelled(false);
        co_await git_turns_.take(enter(recovery));
        co_await asio::this_coro::throw_if_cancelled(true);
        co_await std::move(work);
    } catch (...) {
        thrown = std::current_exception();
    }
    co_await asio::this_coro::throw_if_cancelled(false);
    co_await git_turns_.take(leave(recovery));
    co_await asio::this_coro::throw_if_cancelled(true);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace reprise::detail
