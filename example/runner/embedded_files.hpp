// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <filesystem>
#include <string_view>

namespace runner {

/// The text of one of the files that CMakeLists.txt lists.
std::string_view embedded_file(std::string_view name);

/// Throws `reprise::usage_error` if the file exists or cannot be written.
void write_new_file(const std::filesystem::path& file, std::string_view content);

} // namespace runner
