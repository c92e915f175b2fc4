// SPDX-License-Identifier: BSL-1.0

#include "llm/request/attachments.hpp"
#include "store/failure_cause.hpp"
#include "workflow/task/task_run.hpp"

#include "store/sql/task_rows.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"

#include <boost/asio/ip/host_name.hpp>

namespace reprise {

const json::value& step_context::item() const noexcept {
    return task_->task_.result.item;
}

const std::string& step_context::item_id() const noexcept {
    return task_->task_.result.id;
}

const std::string& step_context::job_id() const noexcept {
    return task_->job_->record.id;
}

std::filesystem::path step_context::directory() const {
    return detail::progress_view(task_->task_, "workspace")["directory"].string();
}

const item_counts& step_context::counts() const noexcept {
    return task_->job_->progress.items;
}

const std::optional<cost_limit>& step_context::limit() const noexcept {
    return task_->job_->spending.for_calls();
}

const json::value* step_context::output_of(std::string_view step_name) const {
    const auto* own = detail::stored_output(task_->task_, step_name);
    if (own == nullptr) {
        own = detail::stored_output(task_->task_, detail::unchecked_key(step_name));
    }
    return own != nullptr ? own : task_->job_->setup_outputs.if_contains(step_name);
}

std::string step_context::idempotency_key() const {
    const auto& job = task_->job_->record;
    const auto& seeds = task_->job_->key_seeds;
    // A phase's member takes its phase's seed.
    const auto name =
        seeds.contains(step_name_) ? step_name_ : step_name_.substr(0, step_name_.rfind('/'));
    const auto* seed = seeds.if_contains(name);
    return detail::stable_hash(text::concat(job.id, "\n", text::format_timestamp(job.created_at))) +
           detail::stable_hash(
               text::concat(std::to_string(task_->task_.number), "\n",
                            seed != nullptr ? std::string_view(seed->as_string()) : name,
                            step_name_.substr(name.size())));
}

asio::awaitable<void>
step_context::for_each_result(std::function<void(const item_result&)> visit) const {
    std::exception_ptr thrown;
    detail::task_filter ended;
    ended.state = detail::task_state::ended;
    const auto read = [&](detail::store_backend& store) {
        detail::for_each_task(
            store, detail::task_filter(ended), [&](const detail::task_record& task) {
                ended.after = task.number; // Where to go on, should the connection be lost.
                // What the visitor throws must not undo the writes that share this transaction.
                try {
                    if (task.listed && !thrown) {
                        visit(task.result);
                    }
                } catch (...) {
                    thrown = std::current_exception();
                }
            });
    };
    co_await task_->job_->store.call(read);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

asio::awaitable<std::shared_ptr<void>> step_context::try_work_alone() const {
    detail::job_state& job = *task_->job_;
    std::vector<worker_status> workers;
    const auto list = [&](detail::store_backend& store) { workers = store.registry()->workers(); };
    if (job.where.is_shared()) {
        co_await job.store.call(list);
    }
    const std::string here = asio::ip::host_name();
    const auto neighbours = std::ranges::count_if(workers, [&](const worker_status& worker) {
        return worker.host == here && worker.lease_left > duration::zero();
    });
    co_return neighbours > 1 ? nullptr : job.slots.try_exclude_others();
}

void step_context::note_attachments(const model_request& request) {
    if (json::array files = detail::describe_attachments(request); !files.empty()) {
        auto& by_step = detail::progress_part(task_->task_, "attachments");
        by_step[step_name_] = std::move(files);
        task_->task_.result.attachments = by_step;
    }
}

void step_context::spawn(std::string kind, json::value value) {
    if (task_->job_->definition.graph.empty()) {
        throw std::logic_error("only a task of a graph can spawn tasks");
    }
    auto& task = spawned_.emplace_back(json::object()).get_object();
    task["kind"] = kind;
    task["value"] = std::move(value);
}

} // namespace reprise
