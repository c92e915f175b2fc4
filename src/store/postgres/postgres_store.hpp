// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/postgres/postgres_leases.hpp"
#include "store/store_backend.hpp"

namespace reprise::detail {

class postgres_store;

std::unique_ptr<task_queue> make_postgres_queue(postgres_store& store);
std::unique_ptr<worker_registry> make_postgres_registry(postgres_store& store);

/// The connection and its transactions, which its queue and its registry share.
class postgres_store final : public store_backend {
public:
    postgres_store(const std::string& url, const std::string& name);
    /// Hands its tasks back, if the database can be reached.
    ~postgres_store() override;

    bool prepare(bool create);
    void write(const std::function<void()>& work, const write_context& context) override;
    void begin_reading() override;
    void upgrade() override;
    job_standing hold_job() override;
    void announce_change(const job_standing* saved) override;
    bool try_take_job() override;
    bool is_running() override;
    task_queue& queue() override { return *queue_; }
    worker_registry* registry() noexcept override { return registry_.get(); }

    /// Sends the new tasks first, so that every statement sees them.
    sql_connection& database() override;

    /// Opens the heartbeat's connection. It beats from the commit that has `pending.enlisted`.
    void prepare_heartbeat(duration lease, std::function<void()> on_change);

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
    } pending;

private:
    void reconnect();
    void begin_writing();
    void send_pending_work();
    bool was_committed();
    void after_commit();

    postgres_connection database_;
    std::string url_;
    std::int64_t connection_id_;
    std::int64_t serial_ = 0;
    std::unique_ptr<task_queue> queue_ = make_postgres_queue(*this);
    std::unique_ptr<worker_registry> registry_ = make_postgres_registry(*this);

    duration lease_{};
    std::function<void()> on_change_;
    std::optional<postgres_connection> for_heartbeat_;
    std::optional<heartbeat> heartbeat_;
};

} // namespace reprise::detail
