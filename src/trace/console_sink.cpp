// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace/console_sink.hpp>

#include "text/ascii.hpp"
#include "text/json/json_writer.hpp"
#include "text/time_text.hpp"
#include "text/utf8.hpp"

#include <iostream>

namespace reprise {
namespace {

/// Puts an event into words.
class event_wording {
public:
    explicit event_wording(const trace_event& event) : event_(&event) {}

    bool is_routine() const {
        if (type() == "step_end") {
            return (field("success") == "true" && field("total_attempts") == "1") ||
                   has("cancelled");
        }
        return text::is_one_of(type(), {"step_start", "refine_start", "model_call",
                                        "model_response", "answer_reused"});
    }

    std::string sentence() const {
        using text::concat;
        if (type() == "step_start") {
            return "started";
        }
        if (type() == "step_end") {
            return ending();
        }
        if (type() == "refine_start") {
            return concat("up to ", field("max_attempts"), " attempts, backoff ", field("backoff"));
        }
        if (type() == "retry_start") {
            // So many attempts only stand for a limit in time.
            const bool bounded = field("max_attempts").size() < 6;
            return concat(agent(), "attempt ", field("attempt"),
                          bounded ? " of " + field("max_attempts") : "",
                          has("hedge") ? ", beside a slow one" : "");
        }
        if (type() == "attempt_superseded") {
            return concat("attempt ", field("attempt"), " is no longer needed");
        }
        if (type() == "retry_attempt") {
            const bool waits = span("delay_s") > duration::zero();
            return concat("attempt ", field("attempt"), " failed (", field("kind"),
                          "): ", text::clip(field("reason"), 600),
                          waits ? concat(" [", wait("delay_s"), "]") : "");
        }
        if (type() == "model_call") {
            return concat("calling ", field("model"));
        }
        if (type() == "model_response") {
            return concat(field("model"), " answered (", field("finish_reason"),
                          "; tokens: ", field("input_tokens"), " in, ", field("output_tokens"),
                          " out)");
        }
        if (type() == "model_warning") {
            return concat("warning: ", field("model"), ": ", field("message"));
        }
        if (type() == "rate_limit") {
            return concat(agent(), "hit a limit: ", field("message"));
        }
        if (type() == "rate_limit_wait" || type() == "wait_resumed") {
            return concat(agent(), wait("seconds"));
        }
        if (type() == "stall_detected") {
            return concat(agent(), "stalled: no output for ",
                          text::format_duration(span("duration")));
        }
        if (type() == "git_recovery") {
            return concat("git ", field("action"), ": ", field("detail"));
        }
        if (type() == "dead_letter") {
            return concat(
                "dead letter [cause ", field("cause"), "]: ",
                text::clip(text::replace_all(field("error"), "RefineExhaustedError: ", ""), 300));
        }
        if (type() == "repair_start") {
            return "repairing after attempt " + field("attempt");
        }
        if (type() == "repair_end") {
            return has("reason") ? "the repair failed: " + text::clip(field("reason"), 600)
                                 : "the repair is done";
        }
        if (type() == "remark") {
            return field("text");
        }
        if (type() == "fallback") {
            return "taking the fallback";
        }
        if (type() == "outage_start") {
            return "outage; holding the queue: " + text::clip(field("reason"), 600);
        }
        if (type() == "outage_end") {
            return "the outage is over after " + text::format_duration(span("lasted_s"));
        }
        if (type() == "circuit_open") {
            return "circuit open for " + text::format_duration(span("open_for_s"));
        }
        return type() == "lease_lost" ? field("reason") : listing();
    }

private:
    std::string_view type() const { return event_->event_type; }
    bool has(std::string_view key) const { return event_->data.contains(key); }
    std::string agent() const {
        return has("agent") && field("agent") != event_->step_name ? field("agent") + " " : "";
    }

    std::string field(std::string_view key) const {
        return has(key) ? text::to_plain_text(event_->data.at(key)) : std::string();
    }

    duration span(std::string_view key) const {
        return from_seconds(text::parse_number(field(key)).value_or(0));
    }

    std::string wait(std::string_view key) const {
        const std::string length = "waiting " + text::format_duration(span(key));
        const bool brief = span(key) < std::chrono::minutes(1) && type() != "rate_limit_wait";
        const auto end =
            event_->timestamp + std::chrono::duration_cast<wall_time::duration>(span(key));
        return brief ? length : text::concat(length, ", until ", text::format_local_time(end));
    }

    std::string ending() const {
        const std::string count = field("total_attempts");
        if (field("success") == "true") {
            return "succeeded on attempt " + (has("winner") ? field("winner") : count);
        }
        const std::string after =
            text::concat(" after ", count, count == "1" ? " attempt" : " attempts");
        if (!has("stop_reason")) {
            return "stopped" + after;
        }
        const std::string reason = field("stop_reason");
        return text::concat("gave up", after,
                            reason == "attempts" ? "" : text::concat(" (", reason, ")"));
    }

    std::string listing() const {
        std::string line = text::replace_all(type(), "_", " ");
        std::string_view separator = ": ";
        for (const auto& member : event_->data) {
            line +=
                text::concat(separator, member.key(), " ", text::clip(field(member.key()), 300));
            separator = ", ";
        }
        return line;
    }

    const trace_event* event_;
};

} // namespace

std::string to_console_line(const trace_event& event, console_detail level) {
    const event_wording wording(event);
    if (level == console_detail::recovery && wording.is_routine()) {
        return {};
    }
    std::string place = event.item_id.empty() ? "" : text::concat("[", event.item_id, "] ");
    place += event.step_name.empty() ? "" : event.step_name + ": ";
    return text::printable(place + wording.sentence());
}

console_sink::console_sink() : console_sink(std::cerr) {}

console_sink::console_sink(std::ostream& out, console_detail level) : out_(&out), level_(level) {}

void console_sink::write(const trace_event& event) {
    const std::string line = to_console_line(event, level_);
    if (!line.empty()) {
        const std::lock_guard lock(mutex_);
        *out_ << line + '\n' << std::flush;
    }
}

} // namespace reprise
