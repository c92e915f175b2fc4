// SPDX-License-Identifier: BSL-1.0

#include "workflow/job_reporter.hpp"

#include <utility>

namespace reprise::detail {

trace_scope job_reporter::trace(std::string step_name, std::string item_id) const {
    return {options_->sink, std::move(step_name), job_->name, std::move(item_id)};
}

void job_reporter::count_usage(const token_usage& usage, bool of_failure) {
    progress.usage += usage;
    progress.failed_usage += of_failure ? usage : token_usage();
}

void job_reporter::report_start() const {
    if (options_->on_start) {
        options_->on_start(options_->id);
    }
}

void job_reporter::report_note(const std::string& note) const {
    if (options_->on_note && !note.empty()) {
        options_->on_note(note);
    }
}

void job_reporter::report_progress() const {
    if (options_->on_progress) {
        options_->on_progress(progress);
    }
}

std::string job_reporter::report_result(const item_result& result) {
    std::string thrown;
    try {
        if (options_->on_result) {
            options_->on_result(result);
        }
    } catch (const std::exception&) {
        options_->on_result = nullptr;
        thrown = to_failure(std::current_exception()).message;
    }
    if (result.status >= item_status::failed && job_->errors.report_every > 0) {
        unreported_.push_back(result);
        if (unreported_.size() == job_->errors.report_every) {
            report_failures();
        }
    }
    return thrown;
}

void job_reporter::report_failures() {
    const auto group = std::exchange(unreported_, {});
    if (options_->on_failures && !group.empty()) {
        options_->on_failures(group);
    }
}

} // namespace reprise::detail
