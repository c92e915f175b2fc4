// SPDX-License-Identifier: BSL-1.0

#include "agents/limits/limit_wording.hpp"

#include "agents/limits/phrases.hpp"
#include "text/account_wording.hpp"

namespace reprise::detail {
namespace {

bool take_allowance(std::string_view& rest) {
    return take_phrase(rest,
                       {"rate limit", "rate limits", "usage limit", "usage limits", "session limit",
                        "hour limit", "hourly limit", "daily limit", "weekly limit",
                        "monthly limit", "spend limit", "spending limit", "spending cap", "quota"});
}

bool take_empty_account(std::string_view& rest) {
    return take_phrase(rest, {"insufficient quota", "insufficient credits", "insufficient balance",
                              "insufficient funds", "credit balance is too low",
                              "credit balance exhausted", "out of credits", "billing error",
                              "billing hard limit", "payment required"});
}

/// "Usage limit reached", "RateLimitError:".
bool take_spent_allowance(std::string_view& rest) {
    if (!take_allowance(rest)) {
        return false;
    }
    if (take_phrase(rest, {"error"})) {
        // Anything else makes it a name in a compiler's or an interpreter's complaint.
        return rest.empty() || text::contains(":\"\n ", rest.substr(0, 1));
    }
    take_phrase(rest, {"has been", "was", "is"});
    return take_phrase(rest, {"reached", "exceeded", "exhausted", "hit"});
}

/// "Hit your Opus limit", "exceeded token rate limit".
bool take_spending_of_allowance(std::string_view& rest) {
    if (!take_phrase(rest, {"hit", "reached", "exceeded", "exceed", "exhausted"})) {
        return false;
    }
    const bool personal = take_phrase(rest, {"your"});
    for (int words = 0; words < 4; ++words) {
        if (take_allowance(rest) || (personal && take_phrase(rest, {"limit", "capacity"}))) {
            return true;
        }
        skip_characters(rest, " \n");
        const auto end = rest.substr(0, 24).find_first_of(" \n");
        if (end == std::string_view::npos || rest.substr(0, end).ends_with('.') ||
            take_phrase(rest, {"context", "turn", "output", "disk", "storage", "size", "file"})) {
            return false;
        }
        rest.remove_prefix(end);
    }
    return false;
}

/// 429 as a status, which a line number, a count or part of an identifier is not.
bool take_status_429(std::string_view& rest) {
    if (!take_phrase(rest, {"http/1.1",      "http/2",         "http",          "status code",
                            "status",        "error code",     "error",         "code",
                            "api error",     "request failed", "call failed",   "failed with",
                            "returned",      "responded with", "responded",     "replied with",
                            "answered with", "answered",       "rejected with", "received",
                            "got",           "rejected"})) {
        return false;
    }
    take_phrase(rest, {"a"});
    skip_characters(rest, " \n:=([\"'\\");
    if (!take_phrase(rest, {"429"})) {
        return false;
    }
    auto next = rest;
    skip_characters(next, ".,:");
    if (!next.empty() && text::is_word(next.front())) {
        return false;
    }
    next = rest;
    skip_characters(next, " ");
    return !starts_with_lower_case(next) ||
           take_phrase(next,
                       {"from", "status", "rate", "after", "error", "response", "while", "when"});
}

bool take_plain_refusal(std::string_view& rest) {
    return take_phrase(rest,
                       {"too many requests", "resource exhausted", "resource has been exhausted",
                        "rate limited", "out of extra usage", "terminal quota error",
                        "retryable quota error", "throttling exception", "throttled exception",
                        "throttling error", "limiting requests", "limiting your requests",
                        "throttling requests", "throttling your requests"});
}

/// "The request was throttled", which a processor or a disk is not.
bool take_throttled_request(std::string_view& rest) {
    if (!take_phrase(rest, {"requests", "request", "calls", "call", "api", "you", "client",
                            "account", "error"})) {
        return false;
    }
    skip_characters(rest, ":");
    for (int words = 0; words < 4; ++words) {
        take_phrase(rest, {"was", "were", "is", "are", "has", "have", "been", "being", "got",
                           "temporarily"});
    }
    return take_phrase(rest, {"throttled"});
}

/// "429 status code", unless what comes before makes the number a line's or a ticket's.
bool starts_with_status_429(std::string_view before, std::string_view rest) {
    const std::string lead = text::lower(text::trim(before));
    const auto numbers = [&](std::string_view word) { return lead.ends_with(word); };
    return take_phrase(rest, {"429 status", "429 response"}) &&
           (before.empty() || text::contains(" \n([\"", before.substr(before.size() - 1))) &&
           std::ranges::none_of(phrase_list{"line", "issue", "ticket", "bug", "#"}, numbers);
}

/// Codex may name the wait and not the reason.
bool take_invitation_to_return(std::string_view& rest) {
    if (!take_phrase(rest, {"try again in"})) {
        return false;
    }
    skip_characters(rest, " \n");
    return !take_digits(rest).empty();
}

/// Up to `length` bytes before `end`.
std::string_view text_before(std::string_view flat, std::size_t end, std::size_t length) {
    return flat.substr(0, end).substr(end - std::min(end, length));
}

/// The length of the report of a limit that starts at `at`, or zero.
std::size_t limit_report_length(std::string_view flat, std::size_t at) {
    const auto rest = flat.substr(at);
    if (rest.starts_with('4') && starts_with_status_429(text_before(flat, at, 12), rest)) {
        return 3;
    }
    for (const auto take :
         {take_plain_refusal, take_spent_allowance, take_spending_of_allowance, take_status_429,
          take_throttled_request, take_empty_account, take_invitation_to_return}) {
        if (auto ahead = rest; take(ahead)) {
            return rest.size() - ahead.size();
        }
    }
    return 0;
}

/// Whether `line` only quotes the words: it is code, a test's verdict, or about a file system.
bool is_quoting_line(std::string_view line, std::string_view line_above) {
    const auto opens = [&](std::string_view start) { return line.starts_with(start); };
    const phrase_list openings{
        "+",        "//",      "return ", "raise ",       "throw ",      "def ",
        "class ",   "except ", "import ", "FAILED ",      "PASSED ",     "--- FAIL",
        "--- PASS", "not ok ", "ok ",     "\xE2\x9C\x93", "\xE2\x9C\x94"};
    return std::ranges::any_of(openings, opens) ||
           (line_above.starts_with("File \"") && !text::contains(line, "Error: ")) ||
           has_phrase(line, {"assert", "assertion", "expect", "expected", "disk quota"});
}

/// What follows the last line break. Without one, `npos + 1` is zero.
std::string_view last_line_of(std::string_view flat) {
    return flat.substr(flat.rfind('\n') + 1);
}

/// The first report that starts in the line from `begin` to `end`, if it is meant as one.
std::optional<limit_mention> mention_in_line(std::string_view flat, std::size_t begin,
                                             std::size_t end) {
    for (std::size_t at = begin; at < end; ++at) {
        const std::size_t length = starts_word(flat, at) ? limit_report_length(flat, at) : 0;
        if (length == 0) {
            continue;
        }
        const std::size_t start = at - std::min<std::size_t>(at - begin, 200);
        const auto onward = flat.substr(start, 1200);
        const auto line = onward.substr(0, onward.find('\n', at - start + length));
        const auto above = last_line_of(text_before(flat, begin > 0 ? begin - 1 : 0, 300));
        // An agent that retried by itself, and went on to print more, failed for a later reason.
        const bool overcome = end < flat.size() && has_phrase(line, {"retrying", "reconnecting"});
        if (overcome || is_quoting_line(line, above)) {
            return std::nullopt;
        }
        return limit_mention{line, onward,
                             text_before(flat, start + onward.size(), onward.size() + 600)};
    }
    return std::nullopt;
}

std::optional<double> number_after_phrase(std::string_view flat, std::string_view phrase) {
    for (std::size_t at = 0; at < flat.size(); ++at) {
        if (auto rest = flat.substr(at); starts_word(flat, at) && take_phrase(rest, {phrase})) {
            skip_characters(rest, ": \n");
            std::string digits(take_digits(rest));
            if (rest.starts_with('\n')) { // A terminal wraps inside numbers too.
                rest.remove_prefix(1);
                digits += take_digits(rest);
            }
            if (const auto number = text::parse_number(digits)) {
                return number;
            }
        }
    }
    return std::nullopt;
}

} // namespace

std::optional<limit_mention> find_limit_mention(std::string_view flat) {
    if (flat == "429") {
        return limit_mention{flat, flat, flat};
    }
    for (std::size_t end = flat.size(); end > 0;) {
        const std::size_t begin = end - last_line_of(flat.substr(0, end)).size();
        if (const auto mention = mention_in_line(flat, begin, end)) {
            return mention;
        }
        end = begin > 0 ? begin - 1 : 0;
    }
    return std::nullopt;
}

bool is_billing_error(std::string_view flat) {
    for (std::size_t at = 0; at < flat.size(); ++at) {
        if (auto rest = flat.substr(at); starts_word(flat, at) && take_empty_account(rest)) {
            return true;
        }
    }
    if (has_phrase(flat, {"quota"}) && number_after_phrase(flat, "limit:") == 0) {
        return true;
    }
    // These words also come with limits that reset, and Google sends them with every refusal.
    return has_phrase(flat, {"billing details", "spend limit", "spending limit", "spending cap"}) &&
           !has_phrase(flat, {"reset", "resets", "try again in", "try again at", "retry in",
                              "retry after", "resource exhausted"});
}

bool is_login_error(std::string_view flat) {
    return has_phrase(flat,
                      {"invalid api key", "incorrect api key", "api key not valid", "not logged in",
                       "please run /login", "log in again", "sign in again", "token has expired",
                       "authentication error", "authentication failed",
                       "fatal authentication error", "unauthenticated", "401 unauthorized"}) ||
           speaks_of_closed_account(text::lower(flat));
}

bool is_outage(std::string_view flat) {
    return has_phrase(flat,
                      {"overloaded", "overload", "at capacity", "over capacity", "no capacity",
                       "out of capacity", "capacity exceeded", "insufficient capacity",
                       "high demand", "high load", "server error", "internal error",
                       "server had an error", "temporarily unavailable", "currently unavailable"});
}

bool is_lost_connection(std::string_view flat) {
    return has_phrase(flat, {"connection error", "connection failed", "connection lost",
                             "connection was lost", "lost connection", "lost the connection",
                             "connection was closed", "connection was reset", "stream disconnected",
                             "stream closed", "error sending request", "socket closed",
                             "premature close"});
}

bool is_oversized_request(std::string_view flat) {
    const auto limit = number_after_phrase(flat, "limit");
    return limit && has_phrase(flat, {"request too large"}) &&
           number_after_phrase(flat, "requested") > limit;
}

} // namespace reprise::detail
