// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

/// Results for people.
namespace runner {

/// Text as it is, and any other value as JSON.
std::string bare_text(const boost::json::value& value);

/// `PATH: ` for an item that is a file of a folder, whose id says little. Otherwise empty.
std::string file_prefix(const boost::json::value& item);

/// The id, the status and the start of the output or the error, to fit a terminal's line.
std::string short_line(const reprise::item_result& result);

/// Returns the lines that report it.
std::string write_table(const std::string& file, const reprise::job_store& store,
                        const reprise::job_status& status);

/// A warning if `--output` has a name that suggests a table; otherwise empty.
std::string warning_about_output(const std::string& file);

} // namespace runner
