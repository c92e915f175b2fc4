// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <map>
#include <optional>
#include <set>
#include <string>

namespace reprise::detail {

/// An item has failed in a way that a service in trouble would explain.
struct service_failure {
    /// How much it says about the service.
    enum class weight : std::uint8_t {
        none,   ///< The item has failed so before, and others were served since.
        slight, ///< The same, but the service says of itself that it is unavailable.
        usual,
        certain, ///< The call was not made, or the service has named a long wait.
    };

    std::string step;
    std::int64_t task = 0;
    std::string reason;
    time_point at;
    weight says = weight::usual;
    time_point named_time; ///< Until which the service has asked not to be called.
    time_point open_until; ///< The step's breaker.
};

/// A service that fails for every item.
struct outage {
    std::string step;
    std::string reason;
    time_point since;
    time_point last_failure;
    time_point named_time;
    time_point next_probe;
    int probes = 0;
};

/// Tells an outage from items that fail on their own, and times the probes. Plain code.
class outage_watch {
public:
    /// So many items in a row must fail at a step; a job with fewer cannot tell.
    static constexpr int few = 8;

    /// With `is_limited`, the job's own limits on failures get the chance to act first.
    outage_watch(int max_parallel, bool is_limited, duration longest) noexcept;

    void on_failure(const service_failure& failed, bool was_probe);

    /// The service behind the step has answered someone.
    void on_answer(std::string_view step);

    /// Takes up an outage that an earlier process has met.
    void resume(const service_failure& failed);

    const std::optional<outage>& current() const noexcept { return outage_; }

    /// Whether the outage has lasted too long, or is known to be going to.
    bool has_run_out() const noexcept;

private:
    struct streak {
        std::set<std::int64_t> all;
        std::size_t telling = 0;
    };

    void plan_probe(const service_failure& failed, bool afresh);

    bool is_limited_;
    std::size_t telling_needed_;
    std::size_t any_needed_;
    duration longest_;
    std::map<std::string, streak, std::less<>> streaks_;
    std::optional<outage> outage_;
};

} // namespace reprise::detail
