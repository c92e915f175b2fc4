// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_reuse.hpp"

#include "store/job_notes.hpp"
#include "store/sql/answer_rows.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// A job that has paid for answers and holds none is refused: all would be paid for again.
void offer_job(const std::string& other_id, const job_context& job, store_backend& store) {
    const job_record other = require_job(&store, job.where, other_id);
    job_status status;
    tally(store, status);
    open_job(store, job.record.id);
    if (other.number == job.record.number) {
        throw usage_error("a job cannot reuse its own answers; give the new one another id");
    }
    if (!offer_answers_of(store, other.number) &&
        status.usage.output_tokens > status.failed_usage.output_tokens) {
        throw usage_error(text::concat("the job '", other_id,
                                       "' holds no answers to reuse: only those of llm "
                                       "steps are kept"));
    }
}

} // namespace

void offer_answers(const job_context& job, store_backend& store) {
    for (const auto& other : job.options.reuse) {
        const std::string before = notes::reused_jobs.read(store);
        if (std::ranges::count(text::split(before, ' '), other) == 0 || other.empty()) {
            offer_job(other, job, store);
            notes::reused_jobs.save(store, text::concat(before, other, " "));
        }
    }
}

} // namespace reprise::detail
