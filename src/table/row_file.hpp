// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <filesystem>
#include <functional>

namespace reprise::detail {

using row_consumer = std::function<void(json::value)>;

/// Streams a file from its start. Throws `usage_error`, with the line, for a bad one.
using row_source = std::function<void(const row_consumer&)>;

/// The rows of a JSON, JSON Lines, CSV or TSV file, or of standard input for `-`. `on_note` may be
/// empty. Throws `usage_error` for a bad `json_path`.
row_source rows_of(std::filesystem::path file, std::string_view json_path,
                   std::function<void(std::string_view)> on_note);

} // namespace reprise::detail
