// SPDX-License-Identifier: BSL-1.0

#include "output/result_forms.hpp"

#include "command_line.hpp"
#include "job_console.hpp"
#include "output/output_files.hpp"

#include <reprise/steps/result_table.hpp>

#include <unistd.h>

#include <algorithm>

namespace runner {

std::string bare_text(const boost::json::value& value) {
    return value.is_string() && !reprise::big_integer_digits(value)
               ? std::string(value.get_string())
               : reprise::to_json_text(value);
}

std::string file_prefix(const boost::json::value& item) {
    const auto* fields = item.if_object();
    const auto* path =
        fields != nullptr && fields->contains("name") ? fields->if_contains("path") : nullptr;
    return path != nullptr && path->is_string() ? one_line(path->get_string(), 200) + ": " : "";
}

std::string short_line(const reprise::item_result& result) {
    const char* origin = result.reused.empty() ? "  " : " (reused)  ";
    std::string line = one_line(result.id, 24) + "  " + std::string(to_string(result.status)) +
                       (result.amended.empty() ? origin : " (amended)  ");
    if (!result.error.empty()) {
        line += file_prefix(result.item) + reprise::error_for_people(result.error);
    } else if (const auto* fields = result.output.if_object()) {
        for (const auto& field : *fields) {
            line += (&field != fields->begin() ? ", " : "") + std::string(field.key()) + ": " +
                    bare_text(field.value());
        }
    } else {
        line += bare_text(result.output);
    }
    return one_line(line, std::max<std::size_t>(terminal_width(STDOUT_FILENO), 40) - 4);
}

std::string write_table(const std::string& file, const reprise::job_store& store,
                        const reprise::job_status& status) {
    const std::string note = reprise::result_table(file).write(store, status.id);
    record_if_possible(reprise::written_files(store, status.id), file);
    const auto pending = status.items.pending();
    return (note.empty() ? "" : note + '\n') + "Wrote " + one_line(file) +
           (pending > 0 ? ", without the " + std::to_string(pending) + " pending\n" : "\n");
}

std::string warning_about_output(const std::string& file) {
    std::string extension = std::filesystem::path(file).extension();
    std::ranges::transform(extension, extension.begin(),
                           [](unsigned char c) { return std::tolower(c); });
    return extension == ".csv" || extension == ".tsv" || extension == ".xlsx"
               ? "warning: --output writes JSON Lines, whatever the name; for a table, use "
                 "--table " +
                     shell_word(file)
               : "";
}

} // namespace runner
