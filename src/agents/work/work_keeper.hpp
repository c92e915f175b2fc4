// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/work/shared_repository.hpp"

namespace reprise::detail {

/// The only way to remove a worktree or its branch, or to undo what was done there.
///
/// Whatever would be lost is first put under a ref of its own. Where no ref can hold it, these
/// functions throw `git_failure`, and destroy nothing. Files that git ignores are not kept.
class work_keeper {
public:
    /// `repository` must outlive it. `reports` are paths within `tree` that may go. So may a copy
    /// of a file of the job's tree.
    work_keeper(shared_repository& repository, git_worktree tree, std::vector<std::string> reports);

    /// Where the refs of the worktree with that branch are, without the final slash.
    static std::string refs_for(std::string_view branch);

    /// Throws unless a merge of `HEAD`, which began at `base`, takes all that the work consists of.
    asio::awaitable<void> require_committed(std::string base) const;

    /// Removes the worktree, and its branch unless `keeps_branch`. The repository must be locked.
    asio::awaitable<void> remove(bool keeps_branch) const;

    /// Without what may go, and without what must stay out of git.
    asio::awaitable<worktree_state> state() const;

    /// What that leaves out is not touched.
    asio::awaitable<void> undo_to(worktree_state wanted) const;

private:
    struct changes {
        std::vector<std::string> tracked;
        std::vector<std::string> untracked;
        std::vector<std::string> left_out;     ///< Of every commit.
        std::vector<std::string> private_ones; ///< Those of them that exist nowhere else.
    };

    asio::awaitable<bool> is_as_checked_out(std::string path) const;
    std::vector<std::string> commits_left_behind() const;
    asio::awaitable<changes> uncommitted() const;
    asio::awaitable<worktree_state> state_of(const changes& left) const;
    asio::awaitable<void> look_deeper() const;
    asio::awaitable<std::string> branch_tip() const;
    asio::awaitable<std::string> commit(std::string tree, std::vector<std::string> parents) const;

    /// Keeps `state` and the branch's commits, unless they are in the job's `HEAD` or in `staying`.
    asio::awaitable<void> keep(worktree_state state, std::string staying) const;

    shared_repository* repository_;
    const git_repository* main_;
    git_worktree tree_;
    std::vector<std::string> reports_;
};

} // namespace reprise::detail
