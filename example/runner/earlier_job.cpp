// SPDX-License-Identifier: BSL-1.0

#include "earlier_job.hpp"

#include <reprise/workflow/run_job.hpp>

namespace runner {
namespace {

class job_search {
public:
    job_search(const invocation& asked, const reprise::job_store& store,
               const reprise::workflow_file& workflow, reprise::job_definition& job)
        : asked_(&asked), store_(&store), workflow_(&workflow), job_(&job) {}

    earlier_job run() {
        earlier_job found;
        for (const auto& id : candidates()) {
            auto stored = workflow_of(id);
            const std::string bar =
                stored ? bar_to_continuing(id, *stored) : "it has another workflow or input";
            if (bar.empty()) {
                return {id, std::move(stored), ""};
            }
            if (asked_->continues && id == asked_->job) {
                throw reprise::usage_error("the job '" + id + "' cannot be continued: " + bar);
            }
            if (stored && found.warning.empty() && id != asked_->job) {
                found.warning = "Warning: this starts a new job, and leaves " + id +
                                " unfinished: " + bar +
                                ". For its results: " + command_for("results", *asked_, id);
            }
        }
        return found;
    }

private:
    /// The latest first.
    std::vector<std::string> candidates() const {
        if (asked_->continues && !asked_->job.empty()) {
            auto named = store_->job_ids();
            std::erase_if(named, [&](const std::string& id) { return id != asked_->job; });
            return named;
        }
        auto ids = store_->unfinished_job_ids();
        // A list of commands that has failed counts as finished, but can be taken up at its step.
        if (asked_->continues && !job_->items) {
            auto all = store_->job_ids();
            std::ranges::reverse(all);
            const auto last = std::ranges::find_if(
                all, [&](const std::string& id) { return workflow_of(id).has_value(); });
            if (last != all.end() && store_->status(*last).dead_letters > 0) {
                ids.push_back(*last);
            }
        }
        std::ranges::reverse(ids);
        constexpr std::size_t most_for_a_warning = 20;
        ids.resize(asked_->continues ? ids.size() : std::min(ids.size(), most_for_a_warning));
        return ids;
    }

    /// Nothing unless the job was started from the same file, for input of the same name.
    std::optional<reprise::workflow_file> workflow_of(const std::string& id) const {
        try {
            auto stored = reprise::workflow_file::from_source(store_->source(id));
            return stored.has_same_origin(*workflow_) ? std::optional(std::move(stored))
                                                      : std::nullopt;
        } catch (const reprise::usage_error&) {
            return std::nullopt; // A program defined it.
        }
    }

    /// Empty if there is none.
    std::string bar_to_continuing(const std::string& id,
                                  const reprise::workflow_file& stored) const {
        const std::string resume = command_for("resume", *asked_, id);
        if (!stored.has_same_steps(*workflow_)) {
            return "the workflow's steps have changed; `" + resume + " --workflow " +
                   shell_word(asked_->file) + "` continues with the new ones";
        }
        if (!asked_->continues) {
            return "--continue, or `" + resume + "`, goes on with it";
        }
        std::error_code ignored;
        const auto input = workflow_->files().back();
        const bool input_is_gone = !job_->items_are_piped && !exists(input, ignored) &&
                                   input.native().find_first_of("*?[") == std::string::npos;
        return input_is_gone || reprise::has_same_items(*job_, *store_, id)
                   ? ""
                   : "the input has changed; `" + resume + "` continues with the old items";
    }

    const invocation* asked_;
    const reprise::job_store* store_;
    const reprise::workflow_file* workflow_;
    reprise::job_definition* job_;
};

} // namespace

earlier_job find_earlier_job(const invocation& asked, const reprise::job_store& store,
                             const reprise::workflow_file& workflow, reprise::job_definition& job) {
    return job_search(asked, store, workflow, job).run();
}

} // namespace runner
