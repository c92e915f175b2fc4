// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_reuse.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// A job that has paid for answers and holds none is refused: all would be paid for again.
void offer_answers_of(const std::string& other_id, const job_state& job, store_backend& store) {
    const job_record other = require_job(&store, job.where, other_id);
    job_status status;
    store.tally(status);
    store.open_job(job.record.id);
    if (other.number == job.record.number) {
        throw usage_error("a job cannot reuse its own answers; give the new one another id");
    }
    if (!store.offer_answers_of(other.number) &&
        status.usage.output_tokens > status.failed_usage.output_tokens) {
        throw usage_error(text::concat("the job '", other_id,
                                       "' holds no answers to reuse: only those of llm "
                                       "steps are kept"));
    }
}

} // namespace

void offer_answers(const job_state& job, store_backend& store) {
    for (const auto& other : job.options.reuse) {
        const std::string before = store.note("reuses");
        if (std::ranges::count(text::split(before, ' '), other) == 0 || other.empty()) {
            offer_answers_of(other, job, store);
            store.save_note("reuses", text::concat(before, other, " "));
        }
    }
}

} // namespace reprise::detail
