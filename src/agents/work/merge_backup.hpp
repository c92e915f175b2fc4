// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_repository.hpp"

namespace reprise::detail {

/// A path in which two commits differ.
struct touched_path {
    std::string path;
    std::string before; ///< `MODE OBJECT`; the mode of an absent file is all zeros.
    std::string after;  ///< The same.
};

asio::awaitable<std::vector<touched_path>> paths_between(const git_repository& git,
                                                         std::string from, std::string to);

/// Makes it possible to undo a merge that stops among its files.
///
/// Git replaces a file and never writes into it, so a hard link keeps the old one. Putting that
/// back takes no disk space and no filter, whose failure may be why the merge stopped. The
/// repository must be locked. These functions throw `git_failure` and `std::system_error`.
class merge_backup {
public:
    /// `git` must outlive it.
    explicit merge_backup(const git_repository& git)
        : git_(&git), folder_(git.git_folder() / "reprise-merge") {}

    /// Before the tree is moved from one commit to the other.
    asio::awaitable<void> begin(std::string from, std::string to,
                                const std::vector<touched_path>& touched) const;

    /// Removes the backup, if there is one. If `HEAD` has not moved, it first puts the files and
    /// the index back. A file that someone has changed meanwhile is left as it is.
    asio::awaitable<void> settle() const;

private:
    std::filesystem::path copy_of(std::size_t number) const {
        return folder_ / std::to_string(number);
    }
    asio::awaitable<bool> is_written_by_git(const touched_path& one, std::string to) const;
    bool put_back(const touched_path& one, std::size_t number) const;
    asio::awaitable<void> undo(std::string from, std::string to) const;

    const git_repository* git_;
    std::filesystem::path folder_;
};

} // namespace reprise::detail
