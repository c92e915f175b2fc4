// SPDX-License-Identifier: BSL-1.0

#include "workflow/lifecycle/job_reuse.hpp"

#include "store/job_notes.hpp"
#include "store/sql/answer_rows.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// Returns for how many requests its answers are ruled out by a change of their schema.
std::int64_t offer_job(const std::string& other_id, const job_context& job, store_backend& store) {
    const job_record other = require_job(&store, job.where, other_id);
    job_status status;
    tally(store, status);
    outline_with_answers(store, other, nullptr);
    const auto offered = count_answers(store);
    open_job(store, job.record.id);
    if (other.number == job.record.number) {
        throw usage_error("a job cannot reuse its own answers; give the new one another id");
    }
    // All would be paid for again.
    if (offered.empty() && status.usage.output_tokens > status.failed_usage.output_tokens) {
        throw usage_error(
            text::concat("the job '", other_id,
                         "' holds no answers to reuse: only those of llm steps are kept"));
    }
    std::set<std::string> wanted;

    for (const auto* steps :
         {&job.definition.setup, &job.definition.steps, &job.definition.reduce}) {
        for (const step& one : *steps) {
            if (one.recall) {
                wanted.insert(job.outline.schema_of(one.name));
            }
        }
    }
    std::int64_t ruled_out = 0;
    for (const auto& [schema, count] : offered) {
        if (job.options.reuse_anyway || wanted.contains(schema)) {
            offer_answers_of(store, other.number, schema);
        } else {
            ruled_out += count;
        }
    }
    return ruled_out;
}

} // namespace

void offer_answers(job_context& job, store_backend& store) {
    std::int64_t ruled_out = 0;
    for (const auto& other : job.options.reuse) {
        const std::string before = notes::reused_jobs.read(store);
        if (std::ranges::count(text::split(before, ' '), other) == 0 || other.empty()) {
            ruled_out += offer_job(other, job, store);
            notes::reused_jobs.save(store, text::concat(before, other, " "));
        }
    }
    if (job.options.reuse_anyway) {
        notes::reuses_anyway.save(store, true);
    }
    if (ruled_out > 0) {
        job.note =
            text::concat("Stored answers that are not reused, since their schema had other fields, "
                         "labels or descriptions: ",
                         std::to_string(ruled_out), ". A new run with --reuse-anyway takes them.");
    }
}

job_outline outline_with_answers(store_backend& store, const job_record& job,
                                 const job_outline* otherwise) {
    job_outline outline = read_outline(store, job);
    if (!notes::outline.read(store).empty()) {
        return outline;
    }
    if (outline.steps.empty() && otherwise != nullptr) {
        outline = *otherwise;
    }
    for (const auto* steps : {&outline.setup, &outline.steps, &outline.reduce}) {
        for (const outlined_step& one : *steps) {
            set_missing_schema(store, one.name, outline.schema_of(one.name));
        }
    }
    return outline;
}

} // namespace reprise::detail
