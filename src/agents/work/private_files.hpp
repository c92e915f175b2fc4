// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_repository.hpp"

#include <set>

namespace reprise::detail {

/// What differs from `HEAD` or is ignored, each as `XY PATH`. An ignored folder is one record,
/// since its many files would take too long to read.
asio::awaitable<std::vector<std::string>> status_with_ignored(const git_repository& git);

/// Knows the files of a tree that are not in git, such as a file of keys, under any other name.
/// Its other functions block.
class private_files {
public:
    /// Adds the tree's untracked and ignored files as they are now, and `others`. `status` is from
    /// `status_with_ignored`. Throws `git_failure`.
    asio::awaitable<void> note(const git_repository& git, const std::vector<std::string>& status,
                               std::vector<std::filesystem::path> others);

    /// Whether one of them has the same bytes now, so that `file` is not the only copy.
    bool has_twin(const std::filesystem::path& file) const;

    /// Whether `file` must stay out of git: it is what one of them is or was, or it has a line of
    /// one that sets a secret.
    bool is_derived(const std::filesystem::path& file) const;

private:
    void read_small_file(const std::filesystem::path& file);

    std::map<std::uintmax_t, std::set<std::filesystem::path>> by_size_;

    /// By size and time, which a file keeps when it is moved.
    std::map<std::pair<std::uintmax_t, std::filesystem::file_time_type>, std::filesystem::path>
        by_stamp_;
    std::set<std::size_t> hashes_;
    std::set<std::string> secret_lines_;
};

} // namespace reprise::detail
