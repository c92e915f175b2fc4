// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_sink.hpp>

#include "telemetry/otlp_settings.hpp"
#include "telemetry/span.hpp"

#include <functional>
#include <map>
#include <random>

namespace reprise::detail {

/// Turns trace events into spans: one for each step, and within it one for each attempt. Plain
/// code.
class span_builder {
public:
    /// Beyond so many steps at once, one is ended early to make room.
    static constexpr std::size_t max_open_steps = 100'000;

    /// `settings` must outlive it. `on_span` gets each span as it ends.
    span_builder(const otlp_settings& settings, std::function<void(span)> on_span);

    void add(const trace_event& event);

    /// Ends the steps that are still open, at their last event.
    void end_all();

private:
    struct open_step {
        span whole;
        std::optional<span> attempt;
        std::map<std::int64_t, std::optional<span>> hedges; // By their numbers.
        bool sampled = true;
    };
    using step_key = std::pair<std::string, std::uintptr_t>;
    using step_map = std::map<step_key, open_step>;

    step_map::iterator find_step(const trace_event& event);
    step_map::iterator begin_step(step_key key, const trace_event& event);
    void end_step(step_map::iterator step);
    void begin_attempt(open_step& step, const trace_event& event);
    void end_attempt(open_step& step, std::optional<span>& attempt);
    void end_attempts(open_step& step);
    static std::optional<span>& attempt_of(open_step& step, const trace_event& event);
    void fail_attempt(open_step& step, const trace_event& event);
    std::string random_id(int words);

    const otlp_settings* settings_;
    std::function<void(span)> on_span_;
    std::mt19937_64 random_;
    step_map open_;
};

/// The `gen_ai.*` attributes, from a `model_call` or a `model_response`.
void describe_model_call(span& attempt, const trace_event& event, bool with_content);

} // namespace reprise::detail
