// SPDX-License-Identifier: BSL-1.0

#include "job_loading.hpp"

#include "result_forms.hpp"

namespace runner {

namespace {

/// Whether `file` is in `folder` or below it, and is not hidden.
bool is_listed_within(const std::filesystem::path& file, const std::filesystem::path& folder) {
    const auto way = weakly_canonical(absolute(file)).lexically_relative(weakly_canonical(folder));
    return file != "-" && std::ranges::none_of(
                              way, [](const auto& part) { return part.native().starts_with('.'); });
}

} // namespace

reprise::workflow_file brought_up_to_date(const reprise::workflow_file& stored,
                                          const invocation& asked) {
    const auto mended = asked.file.empty() ? stored : stored.mended(asked.file);
    return asked.settings.prices.empty() ? mended : mended.repriced(asked.settings.prices);
}

reprise::workflow_file workflow_for(const invocation& asked, const reprise::job_store& store) {
    if (asked.command != "run") {
        const auto stored = reprise::workflow_file::from_source(store.source(asked.job));
        return brought_up_to_date(stored, asked);
    }
    auto settings = asked.settings;
    if (!settings.output.empty() && settings.output != "-") {
        // Only the folder is resolved, since the file may be a link such as /dev/stdout.
        const auto file = std::filesystem::absolute(settings.output);
        settings.output = weakly_canonical(file.parent_path()) / file.filename();
    }
    if (!settings.table.empty()) {
        settings.table = std::filesystem::absolute(settings.table);
    }
    return reprise::workflow_file::load(asked.file, settings);
}

std::vector<std::string> notes_before_start(const invocation& asked,
                                            const reprise::job_store& store,
                                            const reprise::workflow_file& workflow) {
    std::vector<std::string> notes =
        asked.file.empty() ? std::vector<std::string>() : workflow.notes();
    if (auto doubt = doubt_about_output(asked.settings.output); !doubt.empty()) {
        notes.push_back(std::move(doubt));
    }
    if (asked.command != "resume" && asked.command != "dlq retry") {
        return notes;
    }
    for (const auto& file : workflow.changed_files()) {
        notes.push_back(file.string() +
                        " has changed, but the job runs its stored copy; --workflow " +
                        shell_word(workflow.path()) + " would use the new one");
    }
    if (asked.command == "dlq retry" && !asked.keep_finished) {
        if (const auto finished = store.finished_steps(asked.job, asked.letters); finished > 0) {
            notes.push_back(std::to_string(finished) +
                            (finished == 1 ? " finished step runs" : " finished steps run") +
                            " again; --keep-finished would go on at the step that failed");
        }
    }
    return notes;
}

void refuse_to_overwrite(const std::string& written, const reprise::job_store& store,
                         const reprise::workflow_file* workflow) {
    auto files = workflow != nullptr ? workflow->files() : std::vector<std::filesystem::path>();
    files.push_back(store.file());
    for (std::error_code ignored; const auto& read : files) {
        if (!written.empty() && is_directory(read, ignored) && is_listed_within(written, read)) {
            throw reprise::usage_error(written + " is in the folder that this job reads, and would "
                                                 "become an item; choose another place");
        }
        if (is_regular_file(read, ignored) && equivalent(written, read, ignored)) {
            throw reprise::usage_error(
                written + " is read by this job, and would be overwritten; choose another file");
        }
    }
}

void refuse_to_overwrite(const std::string& written, const reprise::job_store& store,
                         const invocation& asked) {
    if (written.empty()) {
        return;
    }
    const std::string source = store.source(asked.job);
    std::optional<reprise::workflow_file> workflow;
    try {
        workflow = reprise::workflow_file::from_source(source);
    } catch (const reprise::usage_error&) { // NOLINT(bugprone-empty-catch): a program defined it.
    }
    refuse_to_overwrite(written, store, workflow ? &*workflow : nullptr);
}

} // namespace runner
