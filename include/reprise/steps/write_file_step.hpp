// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// What a `write_file_step` writes.
class file_to_write {
public:
    /// Sets `path` and `content`.
    file_to_write(std::string its_path, std::string its_content)
        : path(std::move(its_path)), content(std::move(its_content)) {}

    std::string path;    ///< With variables. It may not hold `..`.
    std::string content; ///< With variables.

    /// Says what is wrong with the content, which fails the step. May be empty.
    std::function<std::optional<std::string>(const std::string&)> objection;

    std::filesystem::perms mode = std::filesystem::perms(0644); ///< Whatever the umask is.
    bool creates_folders = false; ///< Those above the file, where they are missing.
};

/// A step that puts a whole file in place at once. Its output is the path. Throws
/// `std::invalid_argument` for an unknown variable.
step write_file_step(const step_scope& scope, std::string name, file_to_write file,
                     retry_policy policy = retry_policy::once());

} // namespace reprise
