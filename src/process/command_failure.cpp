// SPDX-License-Identifier: BSL-1.0

// Reads the kind of a command's failure from its output.

#include "process/command_failure.hpp"

#include <reprise/process/run_process.hpp>

#include "process/secret_variables.hpp"
#include "process/terminal_codes.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise {
namespace {

using phrases = std::initializer_list<std::string_view>;

/// Without the names of tests and of options, which say what was tried and not what happened.
std::string without_names(std::string_view output) {
    std::string kept;
    for (std::size_t at = 0; at < output.size();) {
        const auto rest = output.substr(at);
        const bool begins_word = at == 0 || !text::is_word(output[at - 1]);
        if (begins_word &&
            (rest.starts_with("test") ||
             (rest.starts_with("--") && rest.size() > 2 && text::is_alpha(rest[2])))) {
            const auto is_part = [](char c) { return text::is_word(c) || c == '-'; };
            at += static_cast<std::size_t>(std::ranges::find_if_not(rest, is_part) - rest.begin());
        } else {
            kept += output[at++];
        }
    }
    return kept;
}

/// Whether the three digits at `at` stand where tools print an HTTP status. After a word such as
/// "error" other numbers stand too, so there it must be a status that servers do send.
bool stands_as_status(std::string_view output, std::size_t at, int status) {
    const auto after = output.substr(at + 3);
    auto before = output.substr(0, at);
    if (!after.empty() && (text::is_word(after[0]) ||
                           (after.size() > 1 && text::contains(".,:", after.substr(0, 1)) &&
                            text::is_digit(after[1])))) {
        return false;
    }
    const auto follows = [&](phrases leads) {
        return std::ranges::any_of(leads, [&](auto lead) { return before.ends_with(lead); });
    };
    if (!before.empty() && (text::is_word(before.back()) || before.back() == '.')) {
        return follows({"npm error code e", "npm err! code e"});
    }
    before = before.substr(0, before.find_last_not_of(" :=(\"'") + 1);
    if (after.starts_with(" server error") || after.starts_with(" client error") ||
        after.starts_with(" error responses") ||
        follows({"http", "https", "http/1.0", "http/1.1", "http/2", "http/3", "http code",
                 "http error", "returned error", "status code", "statuscode", "status_code",
                 "npm err!", "npm error", "tunnel failed, response", "tunnel connection failed"})) {
        return true;
    }
    return (status <= 511 || (status >= 520 && status <= 530)) &&
           follows({"error", "status", "error code", "response", "response code", "returned",
                    "responded with"});
}

bool shows_status(std::string_view output, int least, int most) {
    for (std::size_t at = 0; at + 3 <= output.size(); ++at) {
        if (const auto digits = output.substr(at, 3); text::all_digits(digits)) {
            const int status = std::stoi(std::string(digits));
            if (status >= least && status <= most && stands_as_status(output, at, status)) {
                return true;
            }
        }
    }
    return false;
}

/// As curl prints it, or as git quotes it.
bool shows_curl_code(std::string_view output, phrases codes) {
    return std::ranges::any_of(codes, [&](std::string_view code) {
        return text::contains_any(output, {text::concat("curl: (", code, ")"),
                                           text::concat("rpc failed; curl ", code, " "),
                                           text::concat("rpc failed; result=", code, ",")});
    });
}

bool shows_timeout(std::string_view output) {
    return shows_status(output, 408, 408) || shows_curl_code(output, {"12", "28"}) ||
           text::contains_any(output, {"timed out",
                                       "etimedout",
                                       "esockettimedout",
                                       "timeouterror",
                                       "timeoutexpired",
                                       "readtimeout",
                                       "connecttimeout",
                                       "deadline exceeded",
                                       "i/o timeout",
                                       "connection timeout",
                                       "request timeout",
                                       "timeout exceeded",
                                       "error: timeout",
                                       "timeout after",
                                       "timeout expired",
                                       "timeout was reached",
                                       "operation too slow",
                                       "err_socket_timeout",
                                       "socket timeout",
                                       "network timeout",
                                       "eidletimeout",
                                       "econnectiontimeout",
                                       "eresponsetimeout",
                                       "etransfertimeout",
                                       "_connect_timeout'",
                                       "timeout, server ",
                                       "due to statement timeout",
                                       "due to lock timeout",
                                       "due to transaction timeout",
                                       "-session timeout",
                                       "-transaction timeout"});
}

bool shows_no_connection(std::string_view output) {
    return shows_curl_code(output, {"5", "6", "7"}) ||
           text::contains_any(output, {"connection refused",
                                       "could not resolve",
                                       "couldn't resolve",
                                       "failed to connect",
                                       "couldn't connect",
                                       "could not connect",
                                       "unable to connect",
                                       "network is unreachable",
                                       "network is down",
                                       "host is down",
                                       "no route to host",
                                       "name or service not known",
                                       "failure in name resolution",
                                       "no address associated with hostname",
                                       "nodename nor servname",
                                       "could not translate host name",
                                       "unable to look up ",
                                       "econnrefused",
                                       "enotfound ",
                                       "code enotfound",
                                       "eai_again",
                                       "eai_fail",
                                       "ehostunreach",
                                       "enetunreach",
                                       "enetdown",
                                       "ehostdown",
                                       "ssh: connect to host",
                                       "failed to establish a new connection",
                                       "cannot connect to proxy",
                                       "is the server running",
                                       "the database system is starting up",
                                       "the database system is shutting down",
                                       "the database system is in recovery mode",
                                       "the database system is not yet accepting",
                                       "the database system is not accepting",
                                       "failed: cannot assign requested address",
                                       "too many clients already",
                                       "remaining connection slots are reserved"});
}

/// Git says this after the cause, if there is one.
bool shows_silent_hangup(std::string_view output) {
    const auto unread = output.find("fatal: could not read from remote repository");
    const auto said = text::trim(output.substr(0, unread));
    return unread != std::string_view::npos &&
           (said.empty() || (said.starts_with("cloning into") && said.ends_with("...")));
}

bool shows_lost_connection(std::string_view output) {
    return shows_curl_code(output,
                           {"8", "16", "18", "35", "52", "55", "56", "92", "95", "96", "97"}) ||
           text::contains_any(output, {"connection reset",
                                       "connection aborted",
                                       "connection closed",
                                       "connection broken",
                                       "connection lost",
                                       "lost connection",
                                       "caused connection abort",
                                       "network error",
                                       "econnreset",
                                       "econnaborted",
                                       "socket hang up",
                                       "fetch failed",
                                       "connectionerror",
                                       "connectionreseterror",
                                       "remotedisconnected",
                                       "incompleteread",
                                       "remote end hung up",
                                       "remote end closed",
                                       "early eof",
                                       "unexpected disconnect",
                                       "empty reply from server",
                                       "recv failure",
                                       "send failure",
                                       "failure when receiving data",
                                       "failed sending data to the peer",
                                       "transfer closed with",
                                       "end of response with",
                                       "was not closed cleanly",
                                       "error in the http2 framing layer",
                                       "non-properly terminated",
                                       "gnutls recv error",
                                       "error in the pull function",
                                       "error in the push function",
                                       "ssl_error_syscall",
                                       "ssl syscall error",
                                       "unexpected eof while reading",
                                       "eof occurred in violation",
                                       "proxy connect aborted",
                                       "': http/2 stream ",
                                       "npm err! network",
                                       "npm error network",
                                       "code epipe",
                                       "err_stream_premature_close",
                                       "incomplete-download",
                                       "received disconnect from",
                                       "ssl connect error",
                                       "transferred a partial file",
                                       "ssl_error_zero_return",
                                       "closed by remote host",
                                       "kex_exchange_identification",
                                       "ssh_exchange_identification",
                                       "send disconnect",
                                       "packet_write_wait",
                                       "packet_write_poll",
                                       "write failed: broken pipe",
                                       "ssh_dispatch_run_fatal: connection to",
                                       "closed the connection unexpectedly",
                                       "connection has been closed unexpectedly",
                                       "connection unexpectedly closed",
                                       "connection to server was lost",
                                       "no connection to the server",
                                       "could not send data to server",
                                       "could not receive data from server",
                                       "terminating connection due to administrator",
                                       "terminating connection because of crash"});
}

bool shows_wrong_password(std::string_view output) {
    return text::contains_any(output, {"password authentication failed", "no password supplied",
                                       "permission denied (", "permission denied, please try again",
                                       "too many authentication failures"});
}

/// A server that refuses also hangs up, and tools report both.
bool was_cut_off(std::string_view output) {
    if (text::contains_any(output, {"rpc failed; http 4", "host key verification failed",
                                    "repository not found"})) {
        return false;
    }
    return shows_silent_hangup(output) ||
           std::ranges::any_of(text::split(output, '\n'), [](std::string_view line) {
               return shows_lost_connection(line) && !shows_status(line, 400, 428) &&
                      !text::contains(line, "certificate verify failed");
           });
}

} // namespace

failure_kind detail::kind_shown_by(std::string_view whole) {
    const std::string output = without_names(whole);
    if (shows_status(output, 429, 429) ||
        text::contains_any(output, {"too many requests", "rate limit", "rate-limit",
                                    "ratelimiterror", "rate_limit_e"})) {
        return failure_kind::rate_limit;
    }
    if (shows_status(output, 500, 599) ||
        text::contains_any(output, {"internal server error", "bad gateway", "service unavailable",
                                    "gateway timeout", "gateway time-out",
                                    "service temporarily unavailable"})) {
        return failure_kind::server_error;
    }
    if (shows_timeout(output)) {
        return failure_kind::timeout;
    }
    const bool is_network = shows_no_connection(output) || was_cut_off(output);
    return is_network && !shows_wrong_password(output) ? failure_kind::network
                                                       : failure_kind::command;
}

failure process_result::to_failure() const {
    std::string clean = text::to_valid_utf8(detail::strip_terminal_codes(last_output));
    detail::inherited_secrets().hide_in(clean);
    const std::string end = text::clip_to_end(text::trim(clean), 2000);
    const std::string ended = signal != 0 ? "was ended by signal " + std::to_string(signal)
                                          : "exited with status " + std::to_string(exit_status);
    failure error(stalled ? failure_kind::stall
                          : detail::kind_shown_by(text::lower(text::clip_to_end(clean, 8000))),
                  text::concat("The command ", stalled ? "stalled and was ended" : ended,
                               end.empty() ? "." : ": ", end));
    error.code = failure_code::command_exit;
    return error;
}

} // namespace reprise
