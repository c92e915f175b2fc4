// SPDX-License-Identifier: BSL-1.0

// Reads the kind of a command's failure from its output.

#include "process/command_failure.hpp"

#include <reprise/process/run_process.hpp>

#include "process/terminal_codes.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise {
namespace {

/// Whether the three digits at `at` stand where tools print an HTTP status.
bool stands_as_status(std::string_view output, std::size_t at) {
    const auto after = output.substr(at + 3, 2);
    const bool joined = (at > 0 && (text::is_word(output[at - 1]) || output[at - 1] == '.')) ||
                        (!after.empty() && text::is_word(after[0])) ||
                        (after.size() == 2 && text::contains(".,:", after.substr(0, 1)) &&
                         text::is_digit(after[1]));
    auto before = output.substr(0, at);
    before = before.substr(0, before.find_last_not_of(" :=(\"'") + 1);
    return !joined && (output.substr(at + 3).starts_with(" server error") ||
                       std::ranges::any_of(
                           std::initializer_list<std::string_view>{
                               "http", "https", "http/1.0", "http/1.1", "http/2", "error", "status",
                               "status code", "statuscode", "status_code", "error code", "response",
                               "response code", "returned", "responded with"},
                           [&](auto lead) { return before.ends_with(lead); }));
}

bool shows_status(std::string_view output, std::initializer_list<std::string_view> statuses) {
    return std::ranges::any_of(statuses, [&](std::string_view status) {
        auto at = output.find(status);
        while (at != std::string_view::npos && !stands_as_status(output, at)) {
            at = output.find(status, at + 1);
        }
        return at != std::string_view::npos;
    });
}

} // namespace

failure_kind detail::kind_shown_by(std::string_view output) {
    if (shows_status(output, {"429"}) ||
        text::contains_any(output, {"too many requests", "rate limit", "rate-limit",
                                    "ratelimiterror", "rate_limit_e"})) {
        return failure_kind::rate_limit;
    }
    if (shows_status(output,
                     {"500", "502", "503", "504", "507", "520", "521", "522", "524", "529"}) ||
        text::contains_any(output, {"internal server error", "bad gateway", "service unavailable",
                                    "gateway timeout", "gateway time-out",
                                    "service temporarily unavailable"})) {
        return failure_kind::server_error;
    }
    if (text::contains_any(output,
                           {"timed out", "etimedout", "esockettimedout", "timeouterror",
                            "timeoutexpired", "readtimeout", "connecttimeout", "deadline exceeded",
                            "curl: (28)", "i/o timeout", "connection timeout", "request timeout",
                            "timeout exceeded", "error: timeout", "timeout after"})) {
        return failure_kind::timeout;
    }
    const bool network = text::contains_any(output, {"connection refused",
                                                     "connection reset",
                                                     "connection aborted",
                                                     "connection closed",
                                                     "could not resolve",
                                                     "couldn't resolve",
                                                     "failed to connect",
                                                     "couldn't connect",
                                                     "could not connect",
                                                     "unable to connect",
                                                     "network is unreachable",
                                                     "network error",
                                                     "no route to host",
                                                     "name or service not known",
                                                     "failure in name resolution",
                                                     "econnrefused",
                                                     "econnreset",
                                                     "enotfound ",
                                                     "eai_again",
                                                     "ehostunreach",
                                                     "enetunreach",
                                                     "socket hang up",
                                                     "fetch failed",
                                                     "connectionerror",
                                                     "remotedisconnected",
                                                     "remote end hung up",
                                                     "remote end closed",
                                                     "early eof",
                                                     "empty reply from server",
                                                     "recv failure",
                                                     "curl: (18)",
                                                     "curl: (35)"});
    return network ? failure_kind::network : failure_kind::command;
}

failure process_result::to_failure() const {
    const std::string clean = text::to_valid_utf8(detail::strip_terminal_codes(last_output));
    const std::string end = text::clip_to_end(text::trim(clean), 2000);
    const std::string ended = signal != 0 ? "was ended by signal " + std::to_string(signal)
                                          : "exited with status " + std::to_string(exit_status);
    failure error(stalled ? failure_kind::stall
                          : detail::kind_shown_by(text::lower(text::clip_to_end(clean, 8000))),
                  text::concat("The command ", stalled ? "stalled and was ended" : ended,
                               end.empty() ? "." : ": ", end));
    error.type_name = "CommandError";
    return error;
}

} // namespace reprise
