// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "async/wakeup.hpp"
#include "store/store_backend.hpp"
#include "workflow/control/outage_watch.hpp"

#include <list>

namespace reprise::detail {

class job_state;

/// Holds a job's queue while a service is down. Use it on the job's strand.
///
/// An item that fails as in an outage is a suspect, and waits, without a slot, for the others to
/// show whose fault it was: a later success blames the item, and more failures blame the world.
class job_outage {
public:
    enum class fault : std::uint8_t { own, worlds };

    /// `job` must outlive it, and have its definition.
    explicit job_outage(job_state& job);

    /// Takes up what earlier runs have stored. It runs on the store's thread.
    void load(store_backend& store);

    /// Whether outages are told apart at all in this job.
    bool is_watching() const noexcept;
    bool holds_queue() const noexcept { return watch_.current().has_value(); }

    /// When the latest call began that the step's service answered.
    time_point last_served(const std::string& step) const;
    void on_answer(const std::string& step, time_point began);

    /// Counts the failure, and returns whether there is an outage now.
    bool on_failure(const service_failure& failed);

    /// After `on_failure` has said no: waits until it is clear whose fault it was. `began` is when
    /// the last attempt did.
    asio::awaitable<fault> await_verdict(service_failure failed, time_point began);

    std::size_t suspects() const noexcept { return suspects_.size(); }
    void settle_suspects(fault verdict);

    /// While the queue is held: from when one task may start; never, while one is at it.
    time_point next_probe() const noexcept;
    void begin_probe(std::int64_t task) noexcept { probe_ = task; }
    void on_task_left(std::int64_t task) noexcept { probe_ = probe_ == task ? 0 : probe_; }

    /// Says on the progress line why the job waits, or stops it past `max_outage`.
    void show_or_stop();

private:
    struct suspect {
        service_failure failed;
        time_point began;
        fault verdict = fault::worlds;
        wakeup judged;
    };

    struct served {
        time_point latest;
        time_point stored;
    };

    /// A call that began before the last outage was seen to be over may have failed for that.
    fault fault_of_call(time_point began) const noexcept {
        return began < well_since_ ? fault::worlds : fault::own;
    }

    job_state* job_;
    bool is_limited_;
    outage_watch watch_;
    std::list<std::shared_ptr<suspect>> suspects_;
    std::map<std::string, served> served_;
    std::optional<outage> unconfirmed_; ///< Until a call that began after it is answered.
    time_point well_since_ = time_point::min();
    std::int64_t probe_ = 0;
    bool has_history_ = false; ///< Some task may have been set aside.
};

} // namespace reprise::detail
