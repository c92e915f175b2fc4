// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/input_file.hpp>

#include "support/checks.hpp"

namespace reprise::test {

/// Reads input files in a scratch folder, whose path is left out of all that is told.
struct items_fixture : scratch_folder {
    input_options options;
    std::string notes;

    /// The items as one JSON array, or the refusal.
    std::string items_at(const std::filesystem::path& file) {
        json::array items;
        notes.clear();
        const auto shortened = [&](std::string_view said) {
            return text::replace_all(said, path().string() + "/", "");
        };
        options.on_note = [&](std::string_view note) { notes += shortened(note) + "\n"; };
        try {
            input_file(file, options)(
                [&](json::value item) { return items.emplace_back(std::move(item)), true; });
        } catch (const usage_error& error) {
            return shortened(error.what());
        }
        return shortened(to_json_text(items));
    }

    std::string items(std::string_view name, std::string_view content,
                      std::vector<std::string> fields = {}) {
        options.fields = std::move(fields);
        return items_at(write(name, content));
    }

    std::string notes_on(std::string_view name, std::string_view content,
                         std::vector<std::string> fields = {}) {
        const auto read = items(name, content, std::move(fields));
        BOOST_TEST(read.starts_with('['), content);
        return notes;
    }
};

} // namespace reprise::test
