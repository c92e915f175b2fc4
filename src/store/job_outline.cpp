// SPDX-License-Identifier: BSL-1.0

#include "store/job_outline.hpp"

#include "store/job_notes.hpp"
#include "store/sql/task_rows.hpp"
#include "text/json/json_view.hpp"

#include <algorithm>

namespace reprise::detail {
namespace {

constexpr std::array outline_lists{std::pair("setup", &job_outline::setup),
                                   std::pair("steps", &job_outline::steps),
                                   std::pair("reduce", &job_outline::reduce)};

bool accepts_exhausted(const job_outline& outline, std::string_view step_name, bool has_output) {
    const outlined_step* at = outline.find(step_name);
    if (at == nullptr) {
        return outline.steps.empty();
    }
    return has_output ? at->accepts_invalid : at->accepts_no_answer;
}

/// The last step's output is stored only as the result's.
json::object outputs_of(const task_record& task, const std::vector<outlined_step>& steps) {
    json::object all;
    const bool is_complete =
        task.state == task_state::ended && task.result.status == item_status::completed;
    const std::string& ended_at = task.progress.last_step;
    const std::string_view last = ended_at.empty() && !steps.empty() ? steps.back().name : ended_at;
    for (const auto& one : steps) {
        if (const json::value* output = is_complete && one.name == last
                                            ? &task.result.output
                                            : task.progress.output(one.name)) {
            all[one.name] = *output;
        }
    }
    // Those of steps that the job has lost since. A part of a step has a slash in its key.
    for (const auto& [key, output] : task.progress.outputs()) {
        if (!text::contains(key, "/")) {
            all.emplace(key, output);
        }
    }
    if (task.result.status == item_status::exhausted) {
        all.stable_erase(task.step);
    }
    return all;
}

json::object answers_in(store_backend& store, job_stage stage,
                        const std::vector<outlined_step>& steps) {
    json::object answers;
    if (std::ranges::none_of(steps, &outlined_step::asks_model)) {
        return answers;
    }
    task_filter only;
    only.stage = stage;
    for_each_task(store, only, [&](const task_record& task) {
        const json::object outputs = outputs_of(task, steps);
        for (const auto& one : steps) {
            if (const json::value* output = outputs.if_contains(one.name);
                one.asks_model && output != nullptr && !output->is_null()) {
                answers[one.name] = *output;
            }
        }
    });
    return answers;
}

} // namespace

std::string job_outline::to_text() const {
    json::object stored{{"several", had_several_steps}};
    for (const auto& [name, list] : outline_lists) {
        auto& written = stored[name].emplace_array();
        for (const auto& one : this->*list) {
            written.push_back(json::object{{"name", one.name},
                                           {"model", one.asks_model},
                                           {"json", one.yields_json},
                                           {"accepts_invalid", one.accepts_invalid},
                                           {"accepts_no_answer", one.accepts_no_answer},
                                           {"schema", one.schema_digest}});
        }
    }
    return to_json_text(stored);
}

job_outline job_outline::from_text(std::string_view stored) {
    const json::value whole = text::read_json(stored).value.value_or(json::value());
    job_outline read;
    read.had_several_steps = text::json_view(whole)["several"].is_true();
    for (const auto& [name, list] : outline_lists) {
        for (const text::json_view one : text::json_view(whole)[name].elements()) {
            (read.*list)
                .push_back({std::string(one["name"].string()), one["model"].is_true(),
                            one["json"].is_true(), one["accepts_invalid"].is_true(),
                            one["accepts_no_answer"].is_true(),
                            std::string(one["schema"].string())});
        }
    }
    return read;
}

const outlined_step* job_outline::find(std::string_view name) const {
    for (const auto* list : {&steps, &setup, &reduce}) {
        if (const auto found = std::ranges::find(*list, name, &outlined_step::name);
            found != list->end()) {
            return &*found;
        }
    }
    return nullptr;
}

std::string job_outline::schema_of(std::string_view name) const {
    const outlined_step* at = find(name);
    return at != nullptr && !at->schema_digest.empty() ? at->schema_digest : "none";
}

void job_outline::complete_result(task_record& task) const {
    item_result& result = task.result;
    if (shows_steps() && task.kind.empty() && task.stage == job_stage::items) {
        result.steps = outputs_of(task, steps);
    }
    result.is_accepted = result.status == item_status::completed ||
                         (result.status == item_status::skipped && task.kind.empty()) ||
                         (result.status == item_status::exhausted &&
                          accepts_exhausted(*this, task.step, !result.output.is_null()));
}

job_outline read_outline(store_backend& store, const job_record& job) {
    const std::string stored = notes::outline.read(store);
    return job_outline::from_text(
        stored.empty() && store.outline_of != nullptr ? store.outline_of(job.source) : stored);
}

void complete_status(store_backend& store, const job_outline& outline, job_status& status) {
    status.setup = answers_in(store, job_stage::setup, outline.setup);
    status.reduce = answers_in(store, job_stage::reduce, outline.reduce);
    if (status.items.exhausted + status.items.skipped == 0) {
        return;
    }
    const auto row = store.database().query(
        "SELECT status, step, CASE WHEN output = 'null' THEN 0 ELSE 1 END, count(*) FROM tasks "
        "WHERE job = $1 AND stage = 1 AND state = 2 AND listed = 1 AND "
        "(status = 1 OR (status = 2 AND length(kind) > 0)) GROUP BY 1, 2, 3",
        store.job);
    while (row->next()) {
        const bool is_accepted =
            row->integer(0) == 1 && accepts_exhausted(outline, row->text(1), row->integer(2) != 0);
        status.unaccepted += is_accepted ? 0 : row->integer(3);
    }
}

} // namespace reprise::detail
