// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_recovery.hpp"
#include "agents/work/new_files.hpp"
#include "async/turns.hpp"

namespace reprise::detail {

/// What git recovery needs for one attempt of an agent.
struct recovered_attempt {
    git_recovery git;
    bool is_retry = false;
    std::shared_ptr<void> solitude{}; ///< Keeps other items out while it is held; may be null.

    /// The files that the step's earlier attempts have made, to which this one's are added.
    std::set<std::string> made{};
};

/// The working tree that a job's agents share. It is cleaned only while no other agent or item is
/// at work in it, and restored when the last agent leaves. Use it on one strand.
class shared_tree {
public:
    /// Runs an agent's attempt. With `recovery`, which may be null, leftovers of a crash are
    /// restored first and, on a retry with solitude, the tree is cleaned. Restoring goes ahead even
    /// after a cancellation.
    asio::awaitable<void> host(asio::awaitable<void> work, recovered_attempt* recovery);

private:
    asio::awaitable<void> enter(recovered_attempt* recovery);
    asio::awaitable<void> leave(recovered_attempt* recovery);

    int inside_ = 0;
    std::optional<git_recovery> to_restore_;
    std::shared_ptr<void> solitude_;
    new_files files_;
    turns git_turns_;
};

} // namespace reprise::detail
