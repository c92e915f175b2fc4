// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/json_schema.hpp>
#include <reprise/workflow/workflow_file.hpp>

#include "config/diff/step_outline.hpp"

namespace reprise::detail {

/// A workflow with every file that it names, so that a job can be resumed after they have changed.
struct workflow_source {
    static constexpr std::size_t max_text_size = std::size_t{4} << 20U;

    std::string shown_name;          ///< As the user gave it.
    std::filesystem::path file;      ///< Absolute.
    std::filesystem::path directory; ///< Where the job was started.
    workflow_settings settings;
    std::map<std::string, std::string> texts; ///< By absolute path.

    std::string input{}; ///< The name of the map's input, as found when the workflow was read.

    json::object listed_prices{}; ///< The entries of `settings.prices` that its models have.

    // These are not stored.
    std::shared_ptr<const json::value> price_list{}; ///< All of that file; null if it was not read.
    bool is_from_store = false;
    bool only_warns = false; ///< A stored job must open, as long as none of its steps is to run.
    std::vector<config::step_outline> outlines{};
    std::string texts_read{}; ///< A digest of each text that is asked for; a reader may clear it.
    std::string as_stored{};  ///< If it is from a store. An earlier release may have written that.
    std::vector<std::shared_ptr<const workflow_source>> earlier{}; ///< What this was changed from.

    std::vector<std::string> notes{}; ///< For the user, before the first call.
    std::vector<std::string> lacks{}; ///< As `workflow_file::lacks`.
    std::string input_path{};         ///< `input`, with the values of its variables.

    /// Looks in `directory`, then beside the workflow.
    std::filesystem::path locate(const std::string& name) const;

    /// The same for the map's input, which may be a pattern.
    std::filesystem::path locate_input() const;
    /// As `workflow_file::files`.
    std::vector<std::filesystem::path> files() const;

    /// The kept text of a file; read and kept if it is new.
    const std::string& text_of(const std::filesystem::path& path);

    /// The text of the file that `link` names.
    const std::string& linked_text(const config::node& link);

    /// Each line is kept once.
    void note(std::string line);
    void warn(const config::node& about, std::string_view warning);

    /// For what is known to give a wrong result: a mistake, or under `only_warns` a warning.
    void object_to(const config::node& about, std::string_view mistake);

    std::string to_text() const;
    static workflow_source from_text(std::string_view stored);
};

} // namespace reprise::detail
