// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/step_scope.hpp>

namespace reprise {

/// How values go into a file's content.
enum class file_format : std::uint8_t {
    text, ///< As they are.
    json, ///< Escaped within a string, and elsewhere as one JSON value.
    yaml, ///< The same.
};

/// What a `write_file_step` writes.
class file_to_write {
public:
    /// Sets `path` and `content`.
    file_to_write(std::string its_path, std::string its_content)
        : path(std::move(its_path)), content(std::move(its_content)) {}

    /// With variables, whose values stay below the folder before them. It may not hold `..`.
    std::string path;

    std::string content;                    ///< With variables.
    file_format format = file_format::text; ///< Of the content.

    /// Says what is wrong with the content, which fails the step. May be empty.
    std::function<std::optional<std::string>(const std::string&)> objection;

    /// If empty, a file that is replaced keeps its mode, and a new one has what the umask allows.
    std::optional<std::filesystem::perms> mode;

    bool creates_folders = false; ///< Those above the file, where they are missing.
};

/// A step that puts a whole file in place at once. Its output is the path. Throws
/// `std::invalid_argument` for an unknown variable.
step write_file_step(const step_scope& scope, std::string name, file_to_write file,
                     retry_policy policy = retry_policy::once());

} // namespace reprise
