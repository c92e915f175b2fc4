// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/outage_watch.hpp"

#include <reprise/retry/backoff.hpp>

namespace reprise::detail {

outage_watch::outage_watch(int max_parallel, bool is_limited, duration longest) noexcept
    : is_limited_(is_limited),
      telling_needed_(is_limited ? 2 * static_cast<std::size_t>(std::max(max_parallel, 5)) + 1
                                 : few),
      any_needed_(is_limited ? telling_needed_ : few + 3 * static_cast<std::size_t>(max_parallel)),
      longest_(std::clamp(longest, duration::zero(), longest_duration)) {}

void outage_watch::on_failure(const service_failure& failed, bool was_probe) {
    using weight = service_failure::weight;
    if (outage_) {
        outage_->probes += was_probe ? 1 : 0;
        plan_probe(failed, was_probe);
        return;
    }
    if (failed.says == weight::none) {
        return;
    }
    streak& seen = streaks_[failed.step];
    seen.telling += seen.all.insert(failed.task).second && failed.says != weight::slight ? 1U : 0U;
    if (seen.telling >= telling_needed_ || seen.all.size() >= any_needed_ ||
        (failed.says == weight::certain && !is_limited_)) {
        resume(failed);
    }
}

void outage_watch::resume(const service_failure& failed) {
    outage_ = outage{failed.step, failed.reason, failed.at, failed.at, {}, {}, 0};
    plan_probe(failed, true);
}

void outage_watch::plan_probe(const service_failure& failed, bool afresh) {
    using namespace std::chrono_literals;
    outage& down = *outage_;
    down.last_failure = failed.at;
    down.named_time = std::max(down.named_time, failed.named_time);
    if (afresh) {
        const duration interval = std::min<duration>(1s * (1 << std::min(down.probes, 6)), 1min);
        down.next_probe = std::min<time_point>(failed.at + interval, down.since + longest_);
    }
    down.next_probe = std::max({down.next_probe, down.named_time, failed.open_until});
}

void outage_watch::on_answer(std::string_view step) {
    if (outage_ && outage_->step == step) {
        outage_.reset();
        streaks_.clear();
    } else if (const auto seen = streaks_.find(step); seen != streaks_.end()) {
        streaks_.erase(seen);
    }
}

bool outage_watch::has_run_out() const noexcept {
    return outage_ && (outage_->last_failure - outage_->since >= longest_ ||
                       outage_->next_probe - outage_->since > longest_);
}

} // namespace reprise::detail
