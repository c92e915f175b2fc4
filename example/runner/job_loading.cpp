// SPDX-License-Identifier: BSL-1.0

#include "job_loading.hpp"

#include "output/result_forms.hpp"

namespace runner {

reprise::workflow_file brought_up_to_date(const reprise::workflow_file& stored,
                                          const invocation& asked) {
    const auto changed = asked.file.empty() ? stored : stored.mended(asked.file);
    return asked.settings.prices.empty() ? changed : changed.repriced(asked.settings.prices);
}

reprise::workflow_file workflow_for(const invocation& asked, const reprise::job_store& store) {
    if (asked.command != "run") {
        const auto stored = reprise::workflow_file::from_source(store.source(asked.job));
        return brought_up_to_date(stored, asked);
    }
    auto settings = asked.settings;
    if (std::error_code ignored; std::filesystem::is_regular_file(asked.env_file, ignored)) {
        settings.env_file = std::filesystem::absolute(asked.env_file);
    }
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
    if (auto warning = warning_about_output(asked.settings.output); !warning.empty()) {
        notes.push_back(std::move(warning));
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
                            " again; --keep-finished would start at the step that failed");
        }
    }
    return notes;
}

} // namespace runner
