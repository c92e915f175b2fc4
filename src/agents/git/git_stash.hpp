// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_repository.hpp"

namespace reprise::detail {

/// A job's entry in the list of stashes. It shows a person what is set aside, and keeps what was
/// staged from git's collector.
class git_stash {
public:
    /// `git` must outlive it.
    git_stash(const git_repository& git, std::string label)
        : git_(&git), label_(std::move(label)) {}

    /// Makes the entry, and changes no file. It holds those of `changes` that are in `HEAD`: a new
    /// one may be a private file that an agent has staged. Throws `git_failure`.
    asio::awaitable<void> store(const std::vector<changed_path>& changes);

    /// Whether the job has an entry. Call it before those below.
    asio::awaitable<bool> find();

    asio::awaitable<void> drop() const;

    /// Renames the entry, so that it is not tried again. Returns how a person gets at it.
    asio::awaitable<std::string> keep() const;

private:
    std::string mark() const;
    asio::awaitable<std::string> look_up(std::string part, std::string field) const;

    const git_repository* git_;
    std::string label_;
    std::string commit_;
};

} // namespace reprise::detail
