// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/batch_options.hpp>

#include "workflow/task/task_run.hpp"

namespace reprise::detail {

/// The tasks that are parked at one batch step, as the ledger of its rounds. A task whose record
/// ends goes back to the queue, or ends too if that was its last step.
class parked_tasks final : public batch_ledger {
public:
    parked_tasks(job_state& job, const step& at) noexcept : job_(&job), step_(&at) {}

    /// Set once a record has met a failure that all would meet. Its task is queued afresh.
    std::string blocked_by;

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

    /// Throws `loop_suspended` afterwards if the job is stopping.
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
    void apply(const batch_update& update, task_record& task, store_backend& store);

    job_state* job_;
    const step* step_;
    std::map<std::int64_t, task_run> page_; ///< The tasks that were read last.

    /// Of those, the ones whose request has been mended, perhaps after it was sent. Their answers
    /// must not be kept as being to the new one.
    std::set<std::int64_t> mended_;

    /// What judging has noted about each task, until its result is committed.
    struct findings {
        std::vector<stored_answer> answers;
        bool has_odd_format = false;
    };
    std::map<std::int64_t, findings> judged_;
};

} // namespace reprise::detail
