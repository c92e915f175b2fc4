// SPDX-License-Identifier: BSL-1.0

#include "workflow/wrappers/agent_limits.hpp"

#include "store/sql/job_rows.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"
#include "trace/emit.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise::detail {
namespace {

class agent_sink final : public trace_sink {
public:
    agent_sink(std::shared_ptr<trace_sink> inner, std::string agent)
        : inner_(std::move(inner)), agent_(std::move(agent)) {}

    bool wants_content() const noexcept override { return inner_->wants_content(); }

    void write(const trace_event& event) override {
        trace_event changed = event;
        if (event.event_type == "retry_start") {
            changed.data["agent"] = agent_;
        }
        inner_->write(changed);
        if (event.event_type == "retry_attempt" && event.data.at("kind") == "rate_limit" &&
            event.data.contains("delay_s")) {
            changed.event_type = "rate_limit_wait";
            changed.data = {{"agent", agent_}, {"seconds", event.data.at("delay_s")}};
            inner_->write(changed);
        }
    }

private:
    std::shared_ptr<trace_sink> inner_;
    std::string agent_;
};

} // namespace

void share_rate_limit(job_context& job, const std::string& agent, const attempt_record& failed) {
    if (!failed.error || failed.error->kind != failure_kind::rate_limit) {
        return;
    }
    if (!agent.empty()) {
        const std::string key = "agent/" + agent;
        const time_point until =
            failed.failed_at + failed.error->retry_after.value_or(failed.delay);
        job.control.hold(key, until);
        job.store.post([key, since = failed.failed_at, until](store_backend& store) {
            extend_hold(store, key, since, until);
        });
    } else if (job.where.is_shared()) {
        job.wake_scheduler.notify(); // It tells the other workers of the gate's hold.
    }
}

step_action within_agent_limit(step_action action, const std::string& agent) {
    return [action = std::move(action), agent, key = "agent/" + agent](
               step_context& context) -> asio::awaitable<outcome<json::value>> {
        const job_context& job = *task_of(context).job;
        for (duration left{};
             (left = job.control.held_until(key) - job.now()) > duration::zero();) {
            if (left > context.current.longest_wait()) {
                co_return failure(failure_kind::rate_limit,
                                  text::concat("not started: ", agent,
                                               " is at its limit for another ",
                                               text::format_duration(left)))
                    .with_hint(left);
            }
            emit(context.current.trace(), "rate_limit_wait", [&](json::object& data) {
                data["agent"] = agent;
                data["seconds"] = seconds_value(left);
            });
            auto waiting = job.options.time->sleep_until(job.control.held_until(key));
            co_await context.current.untimed(std::move(waiting));
        }
        co_return co_await action(context);
    };
}

std::shared_ptr<trace_sink> sink_for_agent(std::shared_ptr<trace_sink> sink,
                                           const std::string& agent) {
    if (!sink || agent.empty()) {
        return sink;
    }
    return std::make_shared<agent_sink>(std::move(sink), agent);
}

} // namespace reprise::detail
