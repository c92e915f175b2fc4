// SPDX-License-Identifier: BSL-1.0

#include "llm/errors/classify.hpp"

#include "llm/errors/error_kind.hpp"
#include "llm/errors/server_delay.hpp"
#include "text/json/json_reader.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

/// The words of a page, such as a gateway sends.
std::string without_markup(std::string_view page) {
    std::string words;
    bool in_tag = false;
    for (const char c : page) {
        in_tag = in_tag || c == '<';
        if (!in_tag && !text::is_space(c)) {
            words += c;
        } else if (!words.empty() && words.back() != ' ') {
            words += ' ';
        }
        in_tag = in_tag && c != '>';
    }
    return std::string(text::trim(words));
}

/// A server may quote the request that it refuses, and a file in it.
std::string without_file_data(std::string_view words) {
    const auto is_base64 = [](char c) {
        return text::is_alpha(c) || text::is_digit(c) || c == '+' || c == '/';
    };
    std::string kept;
    while (!words.empty()) {
        const auto run =
            std::string_view(words.begin(), std::ranges::find_if_not(words, is_base64));
        const bool is_data =
            kept.ends_with("base64,") || (run.size() >= 100 && text::lower(run) != run);
        kept += is_data && !run.empty() ? "[data]" : run;
        kept += words.substr(run.size(), 1);
        words.remove_prefix(std::min(run.size() + 1, words.size()));
    }
    return kept;
}

/// Its message is feedback for the model, so it has the server's words alone.
failure invalid_answer(std::string_view message, text::json_view error, const secret& key) {
    failure found(failure_kind::validation, text::to_valid_utf8(message));
    found.sent = request_sent::yes;
    if (error["failed_generation"].is_string()) {
        std::string generated(error["failed_generation"].string());
        key.hide_in(generated);
        found.set_output(std::move(generated));
    }
    return found;
}

} // namespace

failure classify_error(const http::response& reply, text::json_view error, const secret& key,
                       wall_time now) {
    std::string message = gather_words(error);
    const bool worded = !message.empty();
    if (!worded) {
        message = error ? to_json_text(*error.get()) : reply.body;
    }
    const bool is_page = !error && text::trim(message).starts_with('<');
    // Before anything is cut, or half a key would be left.
    key.hide_in(message);
    message = without_file_data(message);
    message = worded ? text::clip(message, 2000) : text::clip(without_markup(message), 300);
    if (reply.status / 100 == 3) {
        message = "a redirect, which is never followed; correct the base URL";
    }

    error_facts facts{reply.status, text::lower(message), gather_codes(error)};
    if (reply.is_success()) {
        facts.status = implied_status(error, facts);
    }
    const error_verdict verdict = judge_error(facts, error, is_page);
    if (verdict.kind == failure_kind::validation) {
        return invalid_answer(message, error, key);
    }
    failure found(verdict.kind,
                  text::concat(reply.is_success() ? "an error inside " : "", "HTTP ",
                               std::to_string(reply.status), message.empty() ? "" : ": ",
                               text::to_valid_utf8(message)));
    found.scope = verdict.scope;
    found.http_status = static_cast<std::uint16_t>(reply.status);
    found.set_server_text(text::to_valid_utf8(message));
    found.sent = request_sent::yes;
    const auto advice = text::lower(text::trim(reply.header("x-should-retry")));
    // The header overrides the status, not the body: waiting does not refill an account.
    if (advice == "true" && treatment_of(found.kind) == treatment::stop &&
        found.kind != failure_kind::quota) {
        found.kind = failure_kind::server_error;
        found.scope = failure_scope::usual;
    }
    found.permanent = advice == "false" && !reply.is_success();
    if (!found.permanent && treatment_of(found.kind) != treatment::stop) {
        found.retry_after = server_delay(reply.headers, error, message, now);
    }
    return found;
}

failure classify_reply(const http::response& reply, const secret& key, wall_time now) {
    const json::value body = text::read_sent_json(reply.body).value.value_or(json::value());
    const auto error = find_error(body);
    const bool flat = !error && text::json_view(body)["message"].is_string();
    return classify_error(reply, flat ? text::json_view(body) : error, key, now);
}

} // namespace reprise::detail
