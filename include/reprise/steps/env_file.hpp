// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/usage_error.hpp>

#include <filesystem>
#include <map>
#include <string>

namespace reprise {

/// The variables of a `.env` file: lines of `NAME=value`, perhaps with `export`, quotes and
/// comments. Nothing in a value is expanded.
///
/// Throws `usage_error` with the line, and never with what stands on it.
std::map<std::string, std::string> read_env_file(const std::filesystem::path& file);

} // namespace reprise
