// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git_repository.hpp"

namespace reprise::detail {

/// What a worktree holds, but for the files that git ignores.
struct worktree_state {
    std::string head;
    std::string staged{}; ///< A tree; empty if nothing differs from `head`.
    std::string files{};  ///< The same.
};

/// A linked worktree with a branch of its own. Its functions throw `git_failure`.
class git_worktree {
public:
    /// The last part of `folder` must be a name that no other worktree of the repository has.
    git_worktree(std::filesystem::path folder, std::string branch,
                 std::filesystem::path common_folder);

    const std::filesystem::path& folder() const noexcept { return git_.top(); }
    bool is_there() const;

    /// With the branch set to `commit`, and no files yet. `main` must be locked.
    asio::awaitable<void> create(const git_repository& main, std::string commit) const;

    /// Removes the folder and git's record of it, but not the branch. The repository must be
    /// locked.
    asio::awaitable<void> remove() const;

    asio::awaitable<std::string> head() const { return git_.ask("rev-parse --verify HEAD"); }
    asio::awaitable<std::vector<std::string>> uncommitted_paths() const;
    asio::awaitable<worktree_state> state() const;

    /// Ends the git commands that a killed process ran here, and removes their locks.
    asio::awaitable<void> clear_leftovers() const;
    void clear_branch_lock() const;

    /// Puts it so, and ends any operation that is under way.
    asio::awaitable<void> restore(worktree_state wanted) const;

private:
    std::filesystem::path own_git_folder() const;

    git_repository git_;
    std::string branch_;
    std::filesystem::path common_folder_;
};

} // namespace reprise::detail
