// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/postgres/postgres_leases.hpp"
#include "store/sql/sql_store.hpp"

namespace reprise::detail {

class postgres_store final : public sql_store, public worker_registry {
public:
    postgres_store(const std::string& url, const std::string& name);
    /// Hands its tasks back, if the database can be reached.
    ~postgres_store() override;

    // In postgres_store.cpp: the connection and its transactions.
    bool prepare(bool create);
    void write(const std::function<void()>& work, const write_context& context) override;
    void begin_reading() override;
    void upgrade() override;
    worker_registry* registry() noexcept override { return this; }
    job_standing hold_job() override;
    void save_standing(const job_standing& standing) override;
    void save_note(const std::string& key, const std::string& value) override;
    void extend_hold(const std::string& key, time_point until) override;

    // In postgres_queue.cpp.
    void add_task(task_record& task) override;
    void save_task(const task_record& task, bool to_back_of_queue) override;
    void number_items(bool always) override;
    std::vector<task_record> claim_tasks(const task_claim& claim) override;
    bool may_have_more(const task_claim& claim) override;
    std::int64_t end_of_queue() override;
    bool has_open_tasks(job_stage stage) override;

    // In postgres_workers.cpp.
    void remove_job() override;
    bool try_take_job() override;
    bool is_running() override;
    void enlist(duration lease, std::function<void()> on_change) override;
    shared_view look() override;
    std::int64_t claimed_tasks() override;
    claimed_cost claimed_cost_besides(std::int64_t claim) override;
    bool try_own_batches() override;
    void release_batches() override;
    std::vector<worker_status> workers() override;

private:
    /// What the open transaction has put off until it must be sent.
    struct pending_work {
        std::optional<job_standing> held_job; ///< Nobody else can change it meanwhile.
        bool notifies = false;
        bool adds_tasks = false;
        std::int64_t last_task = 0;
        std::int64_t last_ordinal = 0;
        std::string new_tasks; ///< Rows for COPY.
        item_counts counted;
        std::int64_t enlisted = 0;
    };

    /// Sends the new tasks first, so that every statement sees them.
    sql_connection& database() override;

    void reconnect();
    void begin_writing();
    void send_pending_work();
    bool was_committed();
    void after_commit();

    postgres_connection database_;
    std::string url_;
    std::int64_t connection_id_;
    std::int64_t serial_ = 0;
    pending_work pending_;

    duration lease_{};
    std::function<void()> on_change_;
    std::optional<postgres_connection> for_heartbeat_;
    std::optional<heartbeat> heartbeat_;
};

} // namespace reprise::detail
