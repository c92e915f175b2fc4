// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_lock.hpp"
#include "agents/git/git_repository.hpp"

/// Merges into a tree that may hold its user's uncommitted work. The merge commit is made apart
/// from the tree, which is then moved on to it: so no merge is ever in progress there.
namespace reprise::detail {

/// Another git was at work in the tree.
class git_busy : public git_failure {
public:
    using git_failure::git_failure;
};

/// Merges the commit `tip` into `HEAD`, unless it is there already. Throws `git_failure`, with the
/// tree as it was.
asio::awaitable<void> merge_commit(const git_repository& git, const git_lock& lock, std::string tip,
                                   std::string message);

/// Undoes what an earlier merge has left half done, if it has.
asio::awaitable<void> undo_cut_merge(const git_repository& git, const git_lock& lock,
                                     std::filesystem::path common_folder);

} // namespace reprise::detail
