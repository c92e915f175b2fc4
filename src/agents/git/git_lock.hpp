// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/system/descriptor.hpp"

#include <reprise/retry/clock.hpp>

#include <filesystem>

namespace reprise::detail {

/// Every git command that is run under a `git_lock` has the lock's file in this variable.
inline constexpr const char* git_mark_variable = "REPRISE_GIT";

/// Lets one process at a time change what a repository's worktrees share. Its file says what the
/// holder is at, so that the next knows what a holder that died has left undone.
class git_lock {
public:
    /// Waits for the lock, and for the git commands of a holder that died. Throws
    /// `std::system_error`.
    asio::awaitable<void> acquire(std::filesystem::path file);

    /// The last note of a holder that died; otherwise empty.
    const std::string& left_undone() const noexcept { return left_undone_; }

    /// Removes one of git's own lock files, if that holder's git has left it.
    void clear_stale(const std::filesystem::path& lock_file) const;

    /// An empty one says that all is in order. Throws `std::system_error`.
    void note(std::string_view doing) const;

private:
    descriptor file_;
    std::string left_undone_;
    std::filesystem::file_time_type noted_at_;
};

} // namespace reprise::detail
