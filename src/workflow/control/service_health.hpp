// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/workflow/job_definition.hpp>

#include "workflow/control/verdict.hpp"

#include <list>

namespace reprise::detail {

/// The ways in which a service can fail for every item.
enum class trouble : std::uint8_t {
    outage,
    forbidden, ///< A 403 that explains nothing.
};

/// A task has failed in a way that trouble with its step's service would explain.
struct service_failure {
    /// How much it says about the service.
    enum class evidence : std::uint8_t {
        none, ///< The task has failed so before, and others were answered since.
        usual,
        proof, ///< The call was not made, or the service has asked for a long wait.
    };

    task_id task = 0;
    std::string step;
    trouble kind = trouble::outage;
    evidence weight = evidence::usual;
    time_point began; ///< Its last attempt.
    time_point at;
    std::string reason;
    time_point retry_after{}; ///< Until which the service has asked not to be called.
    time_point open_until{};  ///< The step's breaker.
    bool will_retry = false;  ///< The task has attempts left, so it needs no verdict yet.
};

/// A service that is down. The job holds its queue, and probes with one task at a time.
struct outage {
    std::string step;
    std::string reason;
    time_point since;
    time_point last_failure;
    time_point retry_after;
    time_point next_probe;
    int probes = 0;
};

/// Tells a service that fails for all from items that fail on their own. Plain code.
///
/// There is one rule. A task that fails as if its service were in trouble is undecided. If a later
/// call is answered, the task is at fault. If enough tasks fail in a row, the service is.
class service_health {
public:
    /// So many tasks in a row show an outage; a job with fewer items cannot tell.
    static constexpr std::size_t few = 8;

    service_health(const job_definition& job, bool is_resumed);

    /// `stop_job` means that the service is at fault, and that waiting would not help.
    verdict on_failure(const service_failure& failed);

    /// The step's service has answered a call that began then.
    void on_answer(const std::string& step, time_point began);
    time_point last_answered(std::string_view step) const;

    /// Only undecided tasks are left. Returns a failure of theirs if the job should stop for it.
    std::optional<service_failure> on_queue_empty(std::int64_t passed_items);

    std::size_t undecided() const noexcept { return undecided_.size(); }
    void decide_all(verdict found);
    bool has_verdicts() const noexcept { return !verdicts_.empty(); }
    task_verdicts take_verdicts() noexcept { return std::exchange(verdicts_, {}); }

    /// Any failure counts here, and a fallback is no success.
    void on_attempt(std::string_view step, bool succeeded);

    /// Whether so many attempts in a row have failed that no more tasks should be drawn in.
    bool is_suspect(std::string_view step) const;

    const std::optional<outage>& current_outage() const noexcept { return outage_; }
    void begin_outage(const service_failure& failed);
    void forget_outage() noexcept { outage_.reset(); }

    task_id probe = 0; ///< The task that is probing, or zero.

    /// Whether the outage has lasted beyond `max_outage`, or is known to be going to.
    bool has_waited_too_long() const noexcept;

    /// Until when an agent or a model is not to be called. A hold is never shortened.
    void hold(const std::string& service_name, time_point until);
    time_point held_until(std::string_view service_name) const;

private:
    /// The troubles differ only in these.
    struct rule {
        std::size_t in_a_row; ///< So many tasks show that the service is at fault.
        bool takes_proof;     ///< So does one with `evidence::proof`.
        bool tasks_wait;      ///< Otherwise each is at fault until then.
        bool stops_job;       ///< Otherwise the job then probes.
    };

    struct service {
        std::array<std::set<task_id>, 2> failed_in_a_row; ///< By `trouble`.
        std::size_t failed_attempts = 0;
        time_point answered = time_point::min();   ///< When the latest such call began.
        time_point well_since = time_point::min(); ///< The same for the one that ended an outage.
        time_point held_until{};
    };

    const service& find(std::string_view name) const;
    void plan_probe(const service_failure& failed, bool was_probe);

    std::array<rule, 2> rules_; // By `trouble`.
    std::size_t most_failed_attempts_;
    duration max_outage_;
    std::map<std::string, service, std::less<>> services_;
    std::list<service_failure> undecided_;
    task_verdicts verdicts_;
    std::optional<outage> outage_;
};

} // namespace reprise::detail
