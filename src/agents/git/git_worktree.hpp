// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_repository.hpp"

namespace reprise::detail {

/// What a worktree holds, but for the files that git ignores.
struct worktree_state {
    std::string head;
    std::string staged{}; ///< A tree; empty where `files` is, and if a conflict is staged.
    std::string files{};  ///< A tree; empty if nothing differs from `head`.

    bool operator==(const worktree_state&) const = default;
};

/// A linked worktree with a branch of its own. Its functions throw `git_failure`.
class git_worktree {
public:
    /// The last part of `folder` must be a name that no other worktree of the repository has.
    git_worktree(std::filesystem::path folder, std::string branch,
                 std::filesystem::path common_folder);

    const git_repository& git() const noexcept { return git_; }
    const std::string& branch() const noexcept { return branch_; }
    const std::filesystem::path& folder() const noexcept { return git_.top(); }
    std::filesystem::path own_git_folder() const;

    /// Whether it is whole, so that it can be worked in.
    bool is_there() const;

    /// Whether its making or its removal was cut short. Then it holds nobody's work.
    bool is_disposable() const;

    /// With a new branch at `commit`, and no files yet. `main` must be locked.
    asio::awaitable<void> create(const git_repository& main, std::string commit) const;

    /// Ends its making.
    asio::awaitable<void> check_out() const;

    asio::awaitable<std::string> head() const { return git_.ask("rev-parse --verify HEAD"); }

    /// What differs from `HEAD`, each as `XY PATH`.
    asio::awaitable<std::vector<std::string>> status() const;

    /// The paths `left_out` are taken to be as in `HEAD`.
    asio::awaitable<worktree_state> state(std::vector<std::string> left_out) const;

    /// Ends the git commands that a killed process ran here, and removes their locks.
    asio::awaitable<void> clear_leftovers() const;
    void clear_lock_of(const std::string& ref) const;

private:
    friend class work_keeper; // It first keeps what these two would destroy.

    /// Removes the folder and git's record of it, but not the branch. The repository must be
    /// locked.
    asio::awaitable<void> remove() const;

    /// Takes it from one state to the other, and ends any operation that is under way. A file that
    /// is in neither stays.
    asio::awaitable<void> restore(worktree_state present, worktree_state wanted) const;

    std::filesystem::path disposable_mark() const { return folder().native() + ".disposable"; }
    void mark_disposable() const;

    git_repository git_;
    std::string branch_;
    std::filesystem::path common_folder_;
};

} // namespace reprise::detail
