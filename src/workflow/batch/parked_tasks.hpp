// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_options.hpp>

#include "batch/batch_job.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise::detail {

/// The tasks that are parked at one batch step, as the ledger of its rounds. A task whose record
/// ends goes back to the queue, or ends too if that was its last step.
class parked_tasks final : public batch_ledger {
public:
    parked_tasks(job_context& job, const step& at) noexcept : job_(&job), step_(&at) {}

    std::shared_ptr<batch_api> api() const;

    /// They borrow this ledger.
    batch_options options();

    asio::awaitable<std::vector<batch_record>> open_records(std::int64_t after_number,
                                                            std::size_t limit) override;
    asio::awaitable<std::vector<batch_record>> open_histories(std::int64_t after_number,
                                                              std::size_t limit) override;
    asio::awaitable<std::vector<batch_record>>
    find_records(std::vector<std::int64_t> numbers) override;
    asio::awaitable<std::string> load_state() override;

    /// Throws `job_is_stopping` afterwards if the job is stopping.
    asio::awaitable<void> commit(std::vector<batch_update> updates,
                                 std::optional<std::string> state) override;

private:
    task_filter filter() const;
    asio::awaitable<std::vector<task_record>> read_page(std::int64_t after_number,
                                                        std::size_t limit);
    batch_record history_of(const task_record& task) const;
    asio::awaitable<std::vector<batch_record>> records_of(std::vector<task_record> tasks);
    asio::awaitable<outcome<json::value>> judge(const batch_record& record,
                                                const model_reply& reply);
    asio::awaitable<std::vector<task_record>> read_tasks(std::vector<std::int64_t> numbers);
    store_thread::work apply(const batch_update& update, running_task& task) const;

    job_context* job_;
    const step* step_;
    std::map<task_id, running_task> page_; ///< The tasks that were read last.

    /// Of those, the ones whose request has been changed, perhaps after it was sent. Their answers
    /// must not be kept as being to the new one.
    std::set<task_id> changed_;

    std::map<task_id, running_task> judged_; ///< Until their results are committed.
};

} // namespace reprise::detail
