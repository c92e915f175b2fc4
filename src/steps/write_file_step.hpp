// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise::detail {

struct file_to_write {
    std::string path;    ///< With variables.
    std::string content; ///< The same.

    /// Says what is wrong with the content. May be empty.
    std::function<std::optional<std::string>(const std::string&)> objection;

    std::filesystem::perms mode = std::filesystem::perms(0644);
    bool creates_folders = false;
};

/// A step that puts a whole file in place at once. Its output is the path. Throws `bad_setting`.
step write_file_step(const step_scope& scope, std::string name, file_to_write file,
                     retry_policy policy);

} // namespace reprise::detail
