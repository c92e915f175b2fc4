// SPDX-License-Identifier: BSL-1.0

#include "workflow/control/agent_holds.hpp"

#include "text/ascii.hpp"
#include "text/time_text.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {
namespace {

time_point held_until(const job_state& job, const std::string& agent) {
    const auto hold = job.holds.find("agent/" + agent);
    return hold != job.holds.end() ? hold->second : time_point();
}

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

std::optional<std::pair<std::string, time_point>>
hold_agent(job_state& job, const std::string& agent, const attempt_record& failed) {
    if (agent.empty() || !failed.error || failed.error->kind != failure_kind::rate_limit) {
        return std::nullopt;
    }
    const time_point until = failed.failed_at + failed.error->retry_after.value_or(failed.delay);
    return *job.holds.insert_or_assign("agent/" + agent, std::max(until, held_until(job, agent)))
                .first;
}

asio::awaitable<outcome<void>> wait_for_agent(job_state& job, const std::string& agent,
                                              const attempt& current) {
    clock& time = *job.options.time;
    for (duration left{}; (left = held_until(job, agent) - time.now()) > duration::zero();) {
        if (left > current.longest_wait()) {
            co_return failure(failure_kind::rate_limit,
                              text::concat("not started: ", agent, " is at its limit for another ",
                                           text::format_duration(left)))
                .with_hint(left);
        }
        emit(current.trace(), "rate_limit_wait", [&](json::object& data) {
            data["agent"] = agent;
            data["seconds"] = seconds_value(left);
        });
        co_await current.untimed(time.sleep_until(held_until(job, agent)));
    }
    co_return outcome<void>();
}

std::shared_ptr<trace_sink> sink_for_agent(std::shared_ptr<trace_sink> sink,
                                           const std::string& agent) {
    if (!sink || agent.empty()) {
        return sink;
    }
    return std::make_shared<agent_sink>(std::move(sink), agent);
}

} // namespace reprise::detail
