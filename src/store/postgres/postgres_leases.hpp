// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/postgres/postgres_connection.hpp"
#include "text/system/descriptor.hpp"

#include <atomic>
#include <thread>

/// A worker's lease is its row in `workers`. Each of its transactions locks that row against
/// deletion first, and its tasks are handed on only as the row is deleted. So a task never has two
/// writers, whatever the clocks say.
namespace reprise::detail {

/// Deletes a worker, and queues its tasks again. Call it in a transaction.
void dismiss_worker(postgres_connection& database, std::int64_t job, std::int64_t worker,
                    bool crashed);

/// Wakes the job's workers, at the commit.
void notify_workers(postgres_connection& database, std::int64_t job);

/// A worker that freezes in a transaction must not keep its locks for longer than its lease.
void limit_pauses(postgres_connection& database, duration lease);

/// A thread with a connection of its own. It renews one lease, dismisses the workers whose leases
/// have run out, and passes notifications on.
class heartbeat {
public:
    heartbeat(postgres_connection database, std::int64_t job, std::int64_t worker, duration lease,
              std::function<void()> on_change);
    ~heartbeat();

private:
    void run();
    void beat();
    void listen_until(time_point deadline);

    postgres_connection database_;
    std::int64_t job_;
    std::int64_t worker_;
    duration interval_;
    std::function<void()> on_change_;
    time_point patient_until_; ///< Nobody is dismissed before then.
    bool listening_ = false;
    std::atomic<bool> closing_ = false;
    descriptor alarm_; ///< An eventfd, which ends the wait for notifications.
    std::thread thread_;
};

} // namespace reprise::detail
