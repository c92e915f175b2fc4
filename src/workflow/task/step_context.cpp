// SPDX-License-Identifier: BSL-1.0

#include "store/failure_cause.hpp"
#include "store/sql/answer_rows.hpp"
#include "store/sql/task_rows.hpp"
#include "text/json/json_view.hpp"
#include "text/time_text.hpp"
#include "workflow/task/task_writer.hpp"

namespace reprise {

const json::value& step_context::item() const noexcept {
    return task_->record.result.item;
}

const std::string& step_context::item_id() const noexcept {
    return task_->record.result.id;
}

const std::string& step_context::job_id() const noexcept {
    return task_->job->record.id;
}

std::filesystem::path step_context::directory() const {
    const auto& workspace = task_->record.progress.workspace;
    const json::value* folder = workspace ? workspace->place.if_contains("directory") : nullptr;
    return folder != nullptr ? text::json_view(*folder).string() : "";
}

const item_counts& step_context::counts() const noexcept {
    return task_->job->reporter.progress.items;
}

const std::optional<cost_limit>& step_context::limit() const noexcept {
    return task_->job->spending.for_calls();
}

const json::value* step_context::output_of(std::string_view step_name) const {
    const auto* own = task_->record.progress.output(step_name);
    own = own != nullptr ? own : task_->record.progress.output(detail::unchecked_key(step_name));
    return own != nullptr ? own : task_->job->setup.output(step_name);
}

std::string step_context::idempotency_key() const {
    const auto& job = task_->job->record;
    const text::json_view seeds(task_->job->key_seeds);
    std::int64_t reruns = 0;
    for (const auto& [step, marks] : task_->record.progress.marked_steps) {
        reruns += detail::is_part_of(key_, step) ? marks.reruns : 0;
    }
    // A phase's member takes its phase's seed.
    const auto name = seeds[key_] ? key_ : key_.substr(0, key_.rfind('/'));
    return detail::stable_hash(text::concat(job.id, "\n", text::format_timestamp(job.created_at))) +
           detail::stable_hash(text::concat(std::to_string(task_->record.number), "\n",
                                            seeds[name] ? seeds[name].string() : name,
                                            key_.substr(name.size()),
                                            current.is_remedy ? "\nremedy" : "",
                                            reruns > 0 ? "\n" + std::to_string(reruns) : ""));
}

asio::awaitable<void>
step_context::for_each_result(std::function<void(const item_result&)> visit) const {
    std::exception_ptr thrown;
    detail::task_filter ended;
    ended.state = detail::task_state::ended;
    ended.with_outputs = task_->job->outline.shows_steps();
    const auto read = [&](detail::store_backend& store) {
        for_each_task(store, detail::task_filter(ended), [&](detail::task_record& task) {
            ended.after = task.number; // Where to go on, should the connection be lost.
            // What the visitor throws must not undo the writes that share this transaction.
            try {
                if (task.listed && !thrown) {
                    task_->job->outline.complete_result(task);
                    visit(task.result);
                }
            } catch (...) {
                thrown = std::current_exception();
            }
        });
    };
    co_await task_->job->store.call(read);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

void step_context::spawn(std::string kind, json::value value) {
    if (task_->job->definition.graph.empty()) {
        throw std::logic_error("only a task of a graph can spawn tasks");
    }
    auto& task = spawned_.emplace_back(json::object()).get_object();
    task["kind"] = kind;
    task["value"] = std::move(value);
}

json::value step_context::scratch(std::string_view name) const {
    const json::value* kept = task_->record.progress.marks(key_).scratch.if_contains(name);
    return kept != nullptr ? *kept : nullptr;
}

void step_context::set_scratch(std::string_view name, json::value value) const {
    task_->record.progress.edit(key_).scratch[name] = std::move(value);
}

asio::awaitable<void> step_context::save() const {
    return save_task(*task_);
}

void step_context::keep_answer(std::string_view request, std::string text, bool passed) const {
    task_->unsaved_answers.push_back({0,
                                      {std::string(request), asker_of(task_->record),
                                       std::string(key_), task_->job->outline.schema_of(key_)},
                                      std::move(text),
                                      passed});
}

asio::awaitable<outcome<json::value>> step_context::recall_answer(std::string request,
                                                                  answer_judge judge) const {
    using source = detail::stored_answer::source;
    const detail::answer_key key{std::move(request), asker_of(task_->record), std::string(key_),
                                 task_->job->outline.schema_of(key_)};
    std::vector<detail::stored_answer> found;
    const auto read = [&](detail::store_backend& store) {
        found = find_answers(store, key, task_->job->reuse);
    };
    auto reading = task_->job->store.call(read);
    co_await current.untimed(std::move(reading)); // The database may be away for a while.
    failure none(failure_kind::missing, "no stored answer passes");
    // Then an answer that had passed may be below a floor that was raised since.
    const auto& attempts = task_->record.attempts;
    const bool was_unlikely = !attempts.empty() && attempts.back().step == key_ &&
                              attempts.back().record.error->code == failure_code::low_probability;
    for (auto& answer : found) {
        // A retried dead letter runs its finished steps anew, since a new answer may be the fix.
        if (answer.passed && !was_unlikely &&
            (answer.from == source::own ||
             (answer.from == source::taken && task_->record.progress.failure.is_retried))) {
            continue;
        }
        auto verdict = co_await judge(answer.text);
        if (std::exchange(answer.passed, verdict.has_value()) != verdict.has_value()) {
            task_->unsaved_answers.push_back(std::move(answer));
        }
        if (verdict) {
            co_return verdict;
        }
        if (verdict.error().code == failure_code::low_probability) {
            none = std::move(verdict).error();
        }
    }
    co_return none;
}

} // namespace reprise
