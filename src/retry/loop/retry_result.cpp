// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/retry_result.hpp>

#include "text/ascii.hpp"
#include "text/time_text.hpp"

#include <array>

namespace reprise {
namespace {

std::string why_it_stopped(stop_reason reason, const failure& last) {
    const std::string hint = last.retry_after ? text::format_duration(*last.retry_after) : "";
    switch (reason) {
    case stop_reason::permanent:
        return text::concat(" (", to_string(last.kind), ": not retried)");
    case stop_reason::hint_too_long:
        return text::concat(" (asked to wait ", hint, ", which is beyond max_hint)");
    case stop_reason::budget:
        return hint.empty()
                   ? " (the next wait would pass the time budget)"
                   : text::concat(" (asked to wait ", hint, ", which would pass the time budget)");
    case stop_reason::no_progress:
        return " (the same output failed in the same way twice)";
    case stop_reason::circuit_open:
        return " (the circuit breaker is open)";
    case stop_reason::throttled:
        return " (the shared retry budget is spent)";
    case stop_reason::deadline:
        return " (the deadline leaves no time for another)";
    case stop_reason::repair_failed:
        return " (its repair failed)";
    default:
        return "";
    }
}

std::string exhaustion_message(std::string_view step_name, stop_reason reason, std::size_t attempts,
                               const failure& last) {
    const std::string step =
        step_name.empty() ? "The step" : text::concat("Step '", step_name, "'");
    return text::concat(step, " failed after ", text::count_of(attempts, "attempt"),
                        why_it_stopped(reason, last), ": ", last.message);
}

} // namespace

std::string_view to_string(stop_reason reason) noexcept {
    constexpr std::array<std::string_view, 10> names{
        "none",        "attempts",     "permanent", "budget",   "hint_too_long",
        "no_progress", "circuit_open", "throttled", "deadline", "repair_failed"};
    return names[static_cast<std::size_t>(reason)];
}

token_usage usage_of_failures(std::span<const attempt_record> attempts) noexcept {
    token_usage total;
    for (const auto& record : attempts) {
        total += record.error ? record.error->usage() : token_usage();
    }
    return total;
}

refine_exhausted_error::refine_exhausted_error(std::string_view step_name,
                                               reprise::stop_reason reason,
                                               std::vector<attempt_record> attempts,
                                               const failure& last, std::string error_type)
    : failure_error(exhaustion_message(step_name, reason, attempts.size(), last), last),
      attempts_(std::make_shared<std::vector<attempt_record>>(std::move(attempts))),
      reason_(reason), error_type_(std::move(error_type)) {}

namespace detail {

std::span<const attempt_record> run_summary::history() const noexcept {
    if (!details) {
        static const attempt_record first_success;
        return {&first_success, 1};
    }
    return details->exhausted ? details->exhausted->attempts() : std::span(details->attempts);
}

std::optional<std::string> run_summary::last_output() const {
    std::optional<std::string> last;
    for (const auto& record : keeps_last() ? history() : std::span<const attempt_record>()) {
        if (record.error && record.error->output()) {
            last = record.error->output();
        }
    }
    return last;
}

void run_summary::throw_no_value() const {
    if (const auto* error = exhausted()) {
        throw refine_exhausted_error(*error);
    }
    throw std::logic_error("this retry_result is empty");
}

} // namespace detail
} // namespace reprise
