// SPDX-License-Identifier: BSL-1.0

#include "output/output_files.hpp"

#include "output/result_output.hpp"

namespace runner {
namespace {

/// Whether `file` is in `folder` or below it, and is not hidden.
bool is_listed_within(const std::filesystem::path& file, const std::filesystem::path& folder) {
    const auto way = weakly_canonical(absolute(file)).lexically_relative(weakly_canonical(folder));
    return file != "-" && std::ranges::none_of(
                              way, [](const auto& part) { return part.native().starts_with('.'); });
}

} // namespace

void refuse_to_overwrite(const std::string& written, const invocation& asked,
                         const reprise::workflow_file* workflow) {
    if (written.empty()) {
        return;
    }
    std::error_code ignored;
    auto files = workflow != nullptr ? workflow->files() : std::vector<std::filesystem::path>();
    files.insert(files.end(), {asked.env_file, asked.settings.prices});
    bool is_read = false;
    for (const auto& read : files) {
        if (is_directory(read, ignored) && is_listed_within(written, read)) {
            throw reprise::usage_error(written + " is in the folder that this job reads, and would "
                                                 "become an item; choose another place");
        }
        is_read = is_read || (is_regular_file(read, ignored) && equivalent(written, read, ignored));
    }
    if (asked.command != "retry") {
        const auto whole = weakly_canonical(std::filesystem::absolute(written), ignored);
        for (const auto& own : reprise::job_store(asked.store).files()) {
            is_read = is_read || own == whole || equivalent(own, whole, ignored);
        }
    }
    if (is_read) {
        throw reprise::usage_error(
            written + " is read by this job, and would be overwritten; choose another file");
    }
}

void refuse_to_overwrite(const std::string& written, const invocation& asked) {
    if (written.empty()) {
        return;
    }
    const std::string source = reprise::job_store(asked.store).source(asked.job);
    std::optional<reprise::workflow_file> workflow;
    try {
        workflow = reprise::workflow_file::from_source(source);
    } catch (const reprise::usage_error&) { // NOLINT(bugprone-empty-catch): a program defined it.
    }
    refuse_to_overwrite(written, asked, workflow ? &*workflow : nullptr);
}

std::string why_beside(const std::string& wanted, const std::string& place) {
    return wanted == place ? ""
                           : wanted + " has changed since this job wrote it, so it stays, and " +
                                 place + " is written beside it\n";
}

void record_if_possible(const reprise::written_files& written, const std::string& file) {
    try {
        if (names_regular_file(file)) {
            written.record(file);
        }
    } catch (const reprise::store_error&) { // NOLINT(bugprone-empty-catch): see the declaration.
    }
}

} // namespace runner
