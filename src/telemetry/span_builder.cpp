// SPDX-License-Identifier: BSL-1.0

#include "telemetry/span_builder.hpp"

#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

constexpr std::size_t max_span_events = 128;

std::mt19937_64 seeded_generator() {
    std::random_device source;
    std::seed_seq seed{source(), source(), source(), source()};
    return std::mt19937_64(seed);
}

void copy_field(const trace_event& event, std::string_view field, span& into,
                std::string_view name) {
    if (const auto* value = event.data.if_contains(field)) {
        into.attributes[name] = *value;
    }
}

std::string text_field(const trace_event& event, std::string_view field) {
    const auto* value = event.data.if_contains(field);
    return value != nullptr && value->is_string() ? text::clip(value->get_string(), 4000) : "";
}

std::int64_t attempt_number(const trace_event& event) {
    const auto* number = event.data.if_contains("attempt");
    return number != nullptr ? text::json_view(*number).integer() : 0;
}

/// Free text may quote an item or an answer, so only numbers and names are kept.
span_event as_span_event(const trace_event& event) {
    span_event made{event.event_type, event.timestamp, {}};
    for (const auto& entry : event.data) {
        const bool is_name = text::is_one_of(entry.key(), {"agent", "action", "stop_reason"});
        if (entry.value().is_number() || (is_name && entry.value().is_string())) {
            made.attributes[entry.key()] = entry.value();
        }
    }
    return made;
}

} // namespace

span_builder::span_builder(const otlp_settings& settings, std::function<void(span)> on_span)
    : settings_(&settings), on_span_(std::move(on_span)), random_(seeded_generator()) {}

void span_builder::add(const trace_event& event) {
    const auto found = find_step(event);
    if (found == open_.end()) {
        return;
    }
    open_step& step = found->second;
    const std::string& type = event.event_type;
    step.whole.end = event.timestamp;
    if (type == "step_start" || type == "retry_start") {
        begin_attempt(step, event);
    } else if (type == "repair_start") {
        begin_attempt(step, event);
        step.attempt->name = step.whole.name + " repair";
    } else if (type == "repair_end") {
        if (step.attempt) {
            copy_field(event, "kind", *step.attempt, "error.type");
            step.attempt->error = text_field(event, "kind");
        }
        end_attempts(step);
    } else if (type == "refine_start") {
        copy_field(event, "max_attempts", step.whole, "reprise.max_attempts");
    } else if (type == "model_call" || type == "model_response") {
        auto& attempt = attempt_of(step, event);
        describe_model_call(attempt ? *attempt : step.whole, event, settings_->captures_content);
    } else if (type == "attempt_superseded") {
        if (auto& attempt = attempt_of(step, event)) {
            attempt->attributes["reprise.superseded"] = true;
            end_attempt(step, attempt);
        }
    } else if (type == "retry_attempt") {
        fail_attempt(step, event);
    } else if (type == "step_end") {
        copy_field(event, "total_attempts", step.whole, "reprise.attempts");
        copy_field(event, "stop_reason", step.whole, "reprise.stop_reason");
        copy_field(event, "cancelled", step.whole, "reprise.cancelled");
        if (const std::string reason = text_field(event, "stop_reason"); !reason.empty()) {
            step.whole.error = "gave up: " + reason;
        } else {
            step.whole.attributes.erase("error.type");
        }
        end_step(found);
    } else if (step.whole.events.size() < max_span_events) {
        step.whole.events.push_back(as_span_event(event));
    }
}

span_builder::step_map::iterator span_builder::find_step(const trace_event& event) {
    step_key key{text::concat(event.flow_name, "\n", event.item_id, "\n", event.step_name),
                 event.run_id};
    const auto own = open_.find(key);
    if (event.event_type == "step_start") {
        if (own != open_.end()) {
            end_step(own);
        }
        return begin_step(std::move(key), event);
    }
    if (own != open_.end() ||
        !text::is_one_of(event.event_type, {"retry_start", "repair_start", "step_end"})) {
        return own;
    }
    // In a batch or a graph, an item's next attempt is a new run. After a restart, so is any.
    const auto earlier = open_.lower_bound({key.first, 0});
    if (event.item_id.empty() || earlier == open_.end() || earlier->first.first != key.first ||
        earlier->second.attempt) {
        return event.event_type != "step_end" ? begin_step(std::move(key), event) : open_.end();
    }
    auto moved = open_.extract(earlier);
    moved.key() = std::move(key);
    return open_.insert(std::move(moved)).position;
}

span_builder::step_map::iterator span_builder::begin_step(step_key key, const trace_event& event) {
    if (open_.size() >= max_open_steps) {
        end_step(open_.begin());
    }
    open_step step;
    step.sampled = std::uniform_real_distribution<>()(random_) < settings_->sampled_share;
    span& whole = step.whole;
    whole.trace_id = settings_->parent_trace_id.empty() ? random_id(2) : settings_->parent_trace_id;
    whole.parent_id = settings_->parent_span_id;
    whole.id = random_id(1);
    whole.name = event.step_name.empty() ? "step" : text::clip(event.step_name, 1000);
    whole.start = event.timestamp;
    for (const auto& [name, value] :
         {std::pair("reprise.step", &event.step_name), std::pair("reprise.flow", &event.flow_name),
          std::pair("reprise.item_id", &event.item_id)}) {
        if (!value->empty()) {
            whole.attributes[name] = text::clip(*value, 1000);
        }
    }
    return open_.emplace(std::move(key), std::move(step)).first;
}

void span_builder::end_step(step_map::iterator step) {
    end_attempts(step->second);
    if (step->second.sampled) {
        on_span_(std::move(step->second.whole));
    }
    open_.erase(step);
}

void span_builder::end_all() {
    while (!open_.empty()) {
        open_.begin()->second.whole.attributes["reprise.unfinished"] = true;
        end_step(open_.begin());
    }
}

void span_builder::begin_attempt(open_step& step, const trace_event& event) {
    if (event.data.contains("hedge")) {
        step.hedges.try_emplace(attempt_number(event));
    } else {
        end_attempts(step);
    }
    span& attempt = attempt_of(step, event).emplace(span());
    copy_field(event, "hedge", attempt, "reprise.hedge");
    attempt.trace_id = step.whole.trace_id;
    attempt.parent_id = step.whole.id;
    attempt.id = random_id(1);
    attempt.name = step.whole.name + " attempt";
    attempt.start = event.timestamp;
    attempt.attributes["reprise.attempt"] = 1;
    copy_field(event, "attempt", attempt, "reprise.attempt");
}

std::optional<span>& span_builder::attempt_of(open_step& step, const trace_event& event) {
    const auto hedge = step.hedges.find(attempt_number(event));
    return hedge != step.hedges.end() ? hedge->second : step.attempt;
}

void span_builder::end_attempt(open_step& step, std::optional<span>& attempt) {
    if (const auto* cost = attempt ? attempt->attributes.if_contains("reprise.cost") : nullptr) {
        const bool was_lost =
            !attempt->error.empty() || attempt->attributes.contains("reprise.superseded");
        add_cost(step.whole, "reprise.cost", cost->get_double());
        add_cost(step.whole, "reprise.cost_of_failures", was_lost ? cost->get_double() : 0);
    }
    if (attempt && step.sampled) {
        attempt->end = step.whole.end;
        on_span_(std::move(*attempt));
    }
    attempt.reset();
}

void span_builder::end_attempts(open_step& step) {
    end_attempt(step, step.attempt);
    for (auto& hedge : step.hedges) {
        end_attempt(step, hedge.second);
    }
    step.hedges.clear();
}

void span_builder::fail_attempt(open_step& step, const trace_event& event) {
    copy_field(event, "kind", step.whole, "error.type");
    if (auto& attempt = attempt_of(step, event)) {
        copy_field(event, "kind", *attempt, "error.type");
        copy_field(event, "delay_s", *attempt, "reprise.delay_s");
        copy_field(event, "retry_after_s", *attempt, "reprise.retry_after_s");
        // The reason becomes part of the next prompt, and may quote the answer.
        const std::string reason = settings_->captures_content ? text_field(event, "reason") : "";
        attempt->error = reason.empty() ? text_field(event, "error_type") : reason;
        end_attempt(step, attempt);
    }
}

std::string span_builder::random_id(int words) {
    std::string digits;
    while (words-- > 0) {
        digits += text::hex_digits(std::max<std::uint64_t>(random_(), 1));
    }
    return digits;
}

} // namespace reprise::detail
