// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_worktree.hpp"

namespace reprise::detail {

/// Sees to it that no submodule or other repository within `tree` holds the only copy of anything.
///
/// Commits that are on none of its remotes are fetched into the repository at the same path below
/// `home`, under `refs`. Throws `git_failure`, naming the folder, where there is no such repository
/// or there are uncommitted files.
asio::awaitable<void> secure_inner_repositories(const git_worktree& tree,
                                                std::filesystem::path home, std::string refs);

} // namespace reprise::detail
