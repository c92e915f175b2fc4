// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git_recovery.hpp"
#include "retry/turns.hpp"

namespace reprise::detail {

/// The working tree that a job's agents share. It is cleaned only while no other agent or item is
/// at work in it, and restored when the last agent leaves. Use it on one strand.
class shared_tree {
public:
    /// Runs an agent's attempt. With `git`, leftovers of a crash are restored first and, on a
    /// retry, the tree is cleaned. That needs `solitude`, which keeps other items out while it is
    /// held. Restoring goes ahead even after a cancellation.
    asio::awaitable<void> host(asio::awaitable<void> work, std::optional<git_recovery> git,
                               bool is_retry, std::shared_ptr<void> solitude);

private:
    asio::awaitable<void> enter(std::optional<git_recovery> git, bool is_retry,
                                std::shared_ptr<void> solitude);
    asio::awaitable<void> leave();

    int inside_ = 0;
    std::optional<git_recovery> to_restore_;
    std::shared_ptr<void> solitude_;
    turns git_turns_;
};

} // namespace reprise::detail
