// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_lock.hpp"
#include "agents/git/git_worktree.hpp"
#include "agents/work/private_files.hpp"
#include "async/turns.hpp"

namespace reprise::detail {

/// The job's tree, and the repository that it shares with its items' worktrees. Use it on one
/// strand. Its functions throw `git_failure`, and all need `find` to have passed.
class shared_repository {
public:
    shared_repository(std::filesystem::path directory, std::vector<std::filesystem::path> own_files)
        : git_(std::move(directory)), own_files_(std::move(own_files)) {}

    asio::awaitable<void> find();

    const git_repository& git() const noexcept { return git_; }

    /// Of the job's directory within its tree.
    const std::string& prefix() const noexcept { return prefix_; }

    /// The folder of all worktrees.
    std::filesystem::path home() const { return git_.top() / ".reprise-worktrees"; }
    void make_home() const;
    void remove_home_if_empty() const;

    git_worktree worktree(std::filesystem::path folder, std::string branch) const {
        return {std::move(folder), std::move(branch), common_folder_};
    }

    /// What the names of a job's branches start with.
    std::string branch_folder_for(const std::string& job) const;

    /// Runs `work` while no other task or process changes what the worktrees share.
    asio::awaitable<void> locked(asio::awaitable<void> work) {
        return turns_.take(under_lock(std::move(work)));
    }
    /// Only for such work.
    const git_lock& lock() const noexcept { return *lock_; }

    /// Those of the job's tree, as they were when this was first called.
    asio::awaitable<const private_files*> private_ones();

private:
    asio::awaitable<void> look_for_repository();
    asio::awaitable<void> under_lock(asio::awaitable<void> work);

    git_repository git_;
    std::vector<std::filesystem::path> own_files_;
    std::filesystem::path common_folder_; // Empty until the repository is found.
    std::string branches_;                // Those that could be in an item's way, a line each.
    std::string prefix_;
    std::optional<private_files> private_;
    turns turns_;
    const git_lock* lock_ = nullptr;
};

} // namespace reprise::detail
