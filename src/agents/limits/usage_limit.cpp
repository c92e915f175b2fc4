// SPDX-License-Identifier: BSL-1.0

#include <reprise/agents/usage_limit.hpp>

#include "agents/agent_events.hpp"
#include "agents/limits/limit_wording.hpp"
#include "agents/limits/phrases.hpp"
#include "agents/limits/reset_time.hpp"
#include "process/terminal_codes.hpp"
#include "text/utf8.hpp"

namespace reprise {
namespace detail {
namespace {

/// A run's output, sorted into what its events say and the text between them.
struct limit_evidence {
    stream_ending ending;
    std::optional<usage_limit> rejection; // From Claude's last word on its limits.
    std::string loose_text;
};

std::string limit_message(std::string_view flat) {
    const std::string line = text::replace_all(text::trim(flat.substr(0, 1000)), " \n", " ");
    return text::clip(text::printable(line), 300);
}

std::optional<usage_limit> read_rejection(text::json_view info, wall_time now) {
    if (info["status"].string() != "rejected" || info["isUsingOverage"].is_true()) {
        return std::nullopt;
    }
    const auto window = info["rateLimitType"].string();
    const auto resets_at = info["resetsAt"].number();
    return usage_limit{
        limit_message(text::concat("usage limit reached", window.empty() ? "" : ": ", window)),
        resets_at ? wait_until_epoch(*resets_at, now) : std::nullopt};
}

limit_evidence gather_limit_evidence(std::string_view output, wall_time now) {
    limit_evidence found;
    const std::string plain = strip_terminal_codes(output);
    for (std::string_view rest = plain; !rest.empty();) {
        const auto line = take_output_line(rest);
        const json::value value = read_agent_event(line);
        const text::json_view event(value);
        const auto type = event["type"].string();
        // A provider's error body has the type `error` too, and its fields may hold the time.
        if (type.empty() || (type == "error" && event["error"]) ||
            !(is_claude_event(type) || is_codex_event(type) || is_gemini_event(type))) {
            found.loose_text.append(line) += '\n';
        } else if (type == "rate_limit_event") {
            found.rejection = read_rejection(event["rate_limit_info"], now);
        } else {
            found.ending.observe(event);
        }
    }
    return found;
}

bool outlasts_any_wait(std::string_view flat) {
    return is_billing_error(flat) || is_oversized_request(flat);
}

std::optional<usage_limit> limit_in_text(std::string_view flat, const local_moment& here) {
    const auto mention = find_limit_mention(flat);
    if (!mention || outlasts_any_wait(mention->context)) {
        return std::nullopt;
    }
    const auto wait = find_reset_time(mention->onward, here);
    return usage_limit{limit_message(mention->line),
                       wait ? wait : find_reset_time(mention->context, here)};
}

std::optional<usage_limit> limit_in_error(const std::string& message, const std::string& code,
                                          const local_moment& here) {
    if (auto limit = limit_in_text(message, here)) {
        return limit;
    }
    if (code != "rate_limit" && !find_limit_mention(code)) {
        return std::nullopt;
    }
    return usage_limit{limit_message(message.empty() ? code : message),
                       find_reset_time(message, here)};
}

} // namespace
} // namespace detail

std::optional<usage_limit> detect_usage_limit(std::string_view output, int exit_status,
                                              wall_time now, const std::string& local_zone) {
    using namespace detail;
    const local_moment here(now, local_zone);
    const auto [ending, rejection, loose_text] = gather_limit_evidence(output, now);
    if (!ending.error() && (ending.is_complete() || exit_status == 0)) {
        return ending.is_complete() ? std::nullopt : rejection;
    }
    const auto error = ending.error().value_or(reported_error());
    const std::string message = flatten_output(error.message);
    const std::string code = flatten_output(error.code);
    if (code.starts_with("error_max_") || outlasts_any_wait(text::concat(message, "\n", code))) {
        return std::nullopt;
    }
    auto limit = limit_in_error(message, code, here);
    // A terminal event that gives its reason is believed over whatever was logged on the way.
    const bool explained =
        ending.is_complete() && !message.empty() && !has_phrase(message, {"unknown error"});
    if (!limit && !explained) {
        limit = limit_in_text(flatten_output(loose_text), here);
    }
    if (limit && rejection && rejection->reset_in) {
        limit->reset_in = rejection->reset_in;
    }
    return limit || is_login_error(message) ? limit : rejection;
}

} // namespace reprise
