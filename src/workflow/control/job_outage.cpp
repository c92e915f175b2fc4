// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/job_outage.hpp"

#include "store/sql/job_rows.hpp"
#include "text/ascii.hpp"
#include "text/json_view.hpp"
#include "text/time_text.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"
#include "workflow/job_state.hpp"
#include "workflow/lifecycle/job_notes.hpp"

namespace reprise::detail {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view served_prefix = "served/";

bool limits_failures(const error_policy& errors) noexcept {
    return errors.on_item_failure == item_action::stop || !errors.continue_on_failure ||
           errors.max_failures || errors.failure_threshold || errors.breaker;
}

std::string shown_moment(const clock& time, time_point moment) {
    return text::format_local_time(
        time.wall_now() + std::chrono::duration_cast<wall_time::duration>(moment - time.now()));
}

} // namespace

job_outage::job_outage(job_state& job)
    : job_(&job), is_limited_(limits_failures(job.definition.errors)),
      watch_(job.definition.max_parallel, is_limited_,
             job.definition.errors.max_outage.value_or(duration::zero())) {}

void job_outage::load(store_backend& store) {
    for (const auto& [key, moment] : job_->holds) {
        if (key.starts_with(served_prefix)) {
            served_[key.substr(served_prefix.size())] = {moment, moment};
        }
    }
    const json::value stored = read_json_note(store, "outage");
    const text::json_view view(stored);
    has_history_ = stored.is_object();
    service_failure named{std::string(view["step"].string()),
                          0,
                          std::string(view["reason"].string()),
                          job_->options.time->now(),
                          service_failure::weight::certain,
                          time_point(duration(view["until"].integer())),
                          {}};
    if (named.named_time > named.at && is_watching()) {
        watch_.resume(named);
    }
}

bool job_outage::is_watching() const noexcept {
    return job_->definition.errors.max_outage && job_->progress.items.total >= outage_watch::few;
}

time_point job_outage::last_served(const std::string& step) const {
    const auto found = served_.find(step);
    return found != served_.end() ? found->second.latest : time_point::min();
}

void job_outage::on_answer(const std::string& step, time_point began) {
    served& times = served_[step];
    times.latest = std::max(times.latest, began);
    if (has_history_ && times.latest - times.stored >= 1s) {
        times.stored = times.latest;
        // Nobody waits for it: the task's own next write follows it into the store.
        static_cast<void>(
            job_->store.write([key = text::concat(served_prefix, step),
                               began](store_backend& store) { extend_hold(store, key, began); }));
    }
    if (unconfirmed_ && unconfirmed_->step == step && began >= unconfirmed_->since) {
        unconfirmed_.reset();
        well_since_ = began;
    }
    // An answer to a call that began before a failure says nothing about that failure.
    std::erase_if(suspects_, [&](const std::shared_ptr<suspect>& one) {
        const bool blamed = one->failed.step == step && began >= one->failed.at;
        if (blamed) {
            one->verdict = fault_of_call(one->began);
            one->judged.notify();
        }
        return blamed;
    });
    const time_point since = holds_queue() ? watch_.current()->since : time_point::max();
    if (!holds_queue() || began >= since ||
        watch_.current()->named_time <= job_->options.time->now()) {
        watch_.on_answer(step);
    }
    if (since != time_point::max() && !holds_queue()) {
        emit(job_->trace(step), "outage_end", [&](json::object& data) {
            data["lasted_s"] = seconds_value(job_->options.time->now() - since);
        });
        job_->progress.activity.clear();
        job_->stirred.notify();
    }
}

bool job_outage::on_failure(const service_failure& failed) {
    const std::optional<outage> before = watch_.current();
    watch_.on_failure(failed, failed.task == probe_);
    if (!holds_queue()) {
        return false;
    }
    const outage& down = *watch_.current();
    if (!before) {
        emit(job_->trace(down.step), "outage_start",
             [&](json::object& data) { data["reason"] = down.reason; });
        settle_suspects(fault::worlds);
        unconfirmed_ = down;
    }
    if (!before || down.named_time > before->named_time) {
        has_history_ = true;
        const json::object note{{"step", down.step},
                                {"reason", text::clip(down.reason, 1000)},
                                {"until", duration(down.named_time.time_since_epoch()).count()}};
        static_cast<void>(job_->store.write([stored = to_json_text(note)](store_backend& store) {
            store.hold_job();
            save_note(store, "outage", stored);
        }));
    }
    show_or_stop();
    return true;
}

asio::awaitable<job_outage::fault> job_outage::await_verdict(service_failure failed,
                                                             time_point began) {
    if (fault_of_call(began) == fault::worlds) {
        co_return fault::worlds;
    }
    if (is_limited_ || job_->is_stopping()) {
        co_return is_limited_ ? fault::own : fault::worlds;
    }
    const auto waiting = suspects_.emplace_back(std::make_shared<suspect>());
    waiting->failed = std::move(failed);
    waiting->began = began;
    job_->slots.release();
    co_await waiting->judged.wait();
    co_await job_->slots.take_again();
    co_return waiting->verdict;
}

void job_outage::settle_suspects(fault verdict) {
    for (; !suspects_.empty(); suspects_.pop_front()) {
        suspects_.front()->verdict = verdict;
        suspects_.front()->judged.notify();
    }
}

time_point job_outage::next_probe() const noexcept {
    return probe_ != 0 ? time_point::max() : watch_.current()->next_probe;
}

void job_outage::show_or_stop() {
    const outage& down = *watch_.current();
    const clock& time = *job_->options.time;
    const std::string next = shown_moment(time, down.next_probe);
    if (watch_.has_run_out()) {
        job_->progress.activity.clear();
        job_->stop(
            text::concat("the service behind step '", down.step, "' is down",
                         down.next_probe > down.last_failure + 1s ? " until " + next + "," : "",
                         " for longer than max_outage (",
                         text::format_duration(*job_->definition.errors.max_outage),
                         "). The items are still pending; if they are at fault themselves, set "
                         "max_outage to off. ",
                         down.reason));
        return;
    }
    job_->progress.activity = text::printable(text::concat(
        down.step, " is down; next probe at ", next, ": ", text::clip(down.reason, 200)));
    job_->report_progress();
}

} // namespace reprise::detail
