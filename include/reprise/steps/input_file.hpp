// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include <filesystem>

namespace reprise {

/// The items of a JSON, JSON Lines, CSV or TSV file, or of standard input for `-`.
///
/// The file is streamed when the job asks for its items; doc/input.md has the rules. `json_path`
/// chooses the items within JSON, and `on_note` hears of what was decided about the file, such as a
/// title that was passed over. A bad path throws `usage_error` at once, and a bad file when it is
/// read, with its line.
item_source input_file(std::filesystem::path file, std::string_view json_path = {},
                       std::function<void(std::string_view)> on_note = {});

} // namespace reprise
