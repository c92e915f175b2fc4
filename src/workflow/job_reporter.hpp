// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/run_job.hpp>

namespace reprise::detail {

/// Tells the caller of a job what happens in it: its callbacks, its counts and its trace.
class job_reporter {
public:
    /// Both must outlive it.
    job_reporter(const job_definition& job, job_options& options) noexcept
        : job_(&job), options_(&options) {}

    job_progress progress;

    trace_scope trace(std::string step_name, std::string item_id = {}) const;
    void count_usage(const token_usage& usage, bool of_failure);

    void report_start() const;

    /// An empty note is none.
    void report_note(const std::string& note) const;
    void report_progress() const;

    /// Hands out a stored result. Returns what `on_result` has thrown, if anything.
    std::string report_result(const item_result& result);

    /// Hands out the failures that are waiting to fill a group.
    void report_failures();

private:
    const job_definition* job_;
    job_options* options_;
    std::vector<item_result> unreported_;
};

} // namespace reprise::detail
