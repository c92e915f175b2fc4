// SPDX-License-Identifier: BSL-1.0

#include "workflow/schedule/outage_log.hpp"

#include "store/job_notes.hpp"
#include "text/json/json_view.hpp"
#include "text/time_text.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"
#include "workflow/job_context.hpp"

namespace reprise::detail {
namespace {

constexpr std::string_view answered_prefix = "served/";

} // namespace

std::string local_time_of(const clock& time, time_point moment) {
    return text::format_local_time(
        time.wall_now() + std::chrono::duration_cast<wall_time::duration>(moment - time.now()));
}

void outage_log::load(store_backend& store, job_memory& memory) {
    for (const auto& [key, moment] : read_holds(store)) {
        if (key.starts_with(answered_prefix)) {
            memory.last_answered[key.substr(answered_prefix.size())] = moment;
        } else {
            job_->control.hold(key, moment);
        }
    }
    const json::value stored = notes::outage.read(store);
    const text::json_view view(stored);
    has_history_ = stored.is_object();
    outage& last = memory.last_outage.emplace();
    last.step = view["step"].string();
    last.reason = view["reason"].string();
    const duration set_back =
        std::max(time_point(duration(view["since"].integer())) - job_->now(), duration::zero());
    last.retry_after = time_point(duration(view["until"].integer())) - set_back;
}

bool outage_log::follow() {
    const std::optional<outage>& down = job_->control.current_outage();
    if (!down && !shown_) {
        return false;
    }
    const std::optional<outage> before = std::exchange(shown_, down);
    job_reporter& reporter = job_->reporter;
    if (!down) {
        emit(reporter.trace(before->step), "outage_end", [&](json::object& data) {
            data["lasted_s"] = seconds_value(job_->now() - before->since);
        });
    } else if (!before) {
        emit(reporter.trace(down->step), "outage_start",
             [&](json::object& data) { data["reason"] = down->reason; });
    }
    if (down && (!before || down->retry_after > before->retry_after)) {
        has_history_ = true;
        const json::object note{{"step", down->step},
                                {"reason", text::clip(down->reason, 1000)},
                                {"since", duration(job_->now().time_since_epoch()).count()},
                                {"until", duration(down->retry_after.time_since_epoch()).count()}};
        job_->store.post([note](store_backend& store) {
            store.hold_job();
            notes::outage.save(store, note);
        });
    }
    reporter.progress.activity.clear();
    if (down && !job_->is_stopping()) {
        reporter.progress.activity =
            text::printable(text::concat(down->step, " is down; next probe at ",
                                         local_time_of(*job_->options.time, down->next_probe), ": ",
                                         text::clip(down->reason, 200)));
        reporter.report_progress();
    }
    return !down || !before;
}

void outage_log::clear() {
    if (std::exchange(shown_, std::nullopt)) {
        job_->reporter.progress.activity.clear();
    }
}

void outage_log::note_answers(const std::string& step) {
    const time_point latest = job_->control.last_answered(step);
    if (has_history_ && latest >= stored_answers_[step] + std::chrono::seconds(1)) {
        stored_answers_[step] = latest;
        job_->store.post([key = text::concat(answered_prefix, step), latest](store_backend& store) {
            extend_hold(store, key, latest, latest);
        });
    }
}

} // namespace reprise::detail
