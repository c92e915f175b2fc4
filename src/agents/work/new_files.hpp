// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/work/private_files.hpp"

namespace reprise::detail {

/// Tells the files that an agent has made from those that were there before it.
///
/// Where it cannot be sure, a file is not new: one that was ever seen before an attempt, ignored or
/// not, and one that is made from a private file.
class new_files {
public:
    /// Notes what is there as an attempt begins.
    asio::awaitable<void> look(std::filesystem::path directory,
                               std::vector<std::filesystem::path> own_files);

    /// The untracked files that have appeared since, by their paths from the top of the tree.
    asio::awaitable<std::vector<std::string>> appeared() const;

private:
    bool is_known(const std::string& path) const;

    std::optional<git_repository> git_; // Empty unless the last look has worked.
    std::set<std::string> paths_;       // An ignored folder stands for all that is in it.
    private_files private_;
};

} // namespace reprise::detail
