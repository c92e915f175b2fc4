// SPDX-License-Identifier: BSL-1.0

#include "llm/batch_api/http_batch_api.hpp"

#include "llm/errors/classify.hpp"
#include "llm/reply/reply_completion.hpp"
#include "llm/reply/reply_reader.hpp"
#include "llm/request/request_flaws.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <set>

namespace reprise::detail {

http_batch_api::http_batch_api(std::shared_ptr<http::client> client, endpoint to, std::string path,
                               std::string page_key, std::string size_key)
    : client_(std::move(client)), to_(std::move(to)), path_(std::move(path)),
      page_key_(std::move(page_key)), size_key_(std::move(size_key)) {}

bool http_batch_api::honours(request_feature feature) const noexcept {
    return to_.speaks->has(feature) && feature != request_feature::headers &&
           feature != request_feature::abort_early &&
           feature != request_feature::first_token_timeout;
}

outcome<std::string> http_batch_api::encode(std::string_view custom_id,
                                            const model_request& request,
                                            std::string_view feedback) const {
    if (auto flaw = flaw_in(request)) {
        return std::move(*flaw);
    }
    if (auto objection = to_.speaks->objection_to(to_, request)) {
        return std::move(*objection);
    }
    auto content = content_of(to_, request, feedback, to_.quirks->form_for(to_, request));
    content.stream = false;
    std::string line;
    text::append_json_object(line, line_for(custom_id, request_body(to_, content)));
    return line;
}

batch_lesson http_batch_api::review(const model_request& request, outcome<model_reply>& result,
                                    int its_revision) {
    if (result) {
        const request_form form = to_.quirks->form_for(to_, request);
        complete_answer(form, result->text);
        if (!result->calls.empty()) {
            keep_signature_valid(to_, content_of(to_, request, {}, form),
                                 request.earlier.invalid + request.earlier.cut_off > 0, *result);
        }
        return {};
    }
    complete_failure(to_, request, result.error());
    auto lesson = to_.quirks->learn(to_, request, result.error(), its_revision);
    return {lesson.resend, std::move(lesson.warning)};
}

http::request http_batch_api::request_for(std::string method, std::string_view path,
                                          std::string_view query) const {
    http::request message;
    message.method = std::move(method);
    message.origin = to_.base.origin;
    message.target = target_under(to_.base, path, query);
    message.headers = to_.headers;
    return message;
}

failure http_batch_api::failure_for(const http::response& reply) const {
    failure error = classify_reply(reply, to_.key, std::chrono::system_clock::now());
    const json::value body = text::read_sent_json(reply.body).value.value_or(json::value());
    const error_facts facts{reply.status, {}, gather_codes(find_error(body))};
    if (reply.status == 413 || facts.has_code({"request_json_values_limit_exceeded"})) {
        error.kind = failure_kind::context_length;
    } else if (facts.has_code({"token_limit_exceeded"})) {
        error.kind = failure_kind::rate_limit; // As Azure reports a full queue.
    }
    error.message = text::concat(to_.name, ": ", error.message);
    advise_on_key(to_, error);
    return error;
}

asio::awaitable<outcome<http::response>> http_batch_api::send(const http::request& message) const {
    auto reply = co_await client_->send(message);
    if (reply && !reply->is_success()) {
        co_return failure_for(*reply);
    }
    co_return reply;
}

asio::awaitable<outcome<json::value>> http_batch_api::exchange(http::request message) const {
    auto reply = co_await send(message);
    if (!reply) {
        co_return std::move(reply).error();
    }
    auto body = text::read_sent_json(reply->body);
    if (!body.value || !body.value->is_object()) {
        co_return failure(failure_kind::invalid_response, to_.name + ": the reply is not JSON");
    }
    co_return std::move(*body.value);
}

asio::awaitable<outcome<batch_info>>
http_batch_api::exchange_for_batch(http::request message) const {
    auto body = co_await exchange(std::move(message));
    if (!body) {
        co_return std::move(body).error();
    }
    batch_info info = read_batch(*body);
    if (info.id.empty() || info.status.empty()) {
        co_return failure(failure_kind::invalid_response, to_.name + ": the reply holds no batch");
    }
    co_return info;
}

asio::awaitable<outcome<batch_info>> http_batch_api::poll(const std::string& id) {
    return exchange_for_batch(
        request_for("GET", text::concat(path_, "/", http::percent_encode(id))));
}

asio::awaitable<outcome<batch_info>> http_batch_api::cancel(const std::string& id) {
    return exchange_for_batch(
        request_for("POST", text::concat(path_, "/", http::percent_encode(id), "/cancel")));
}

asio::awaitable<outcome<void>> http_batch_api::download(const std::string& file,
                                                        batch_spool& lines) {
    http::request message = request_for_file(file);
    message.streamed = true;
    message.body_sink = [&lines](std::string bytes) { return lines.append(std::move(bytes)); };
    const auto reply = co_await send(message);
    co_return reply ? outcome<void>() : reply.error();
}

http_batch_api::listed_page http_batch_api::read_page(text::json_view page) const {
    listed_page read{page["data"].elements(), std::nullopt, page["data"].is_array()};
    if (page["has_more"].is_true()) {
        read.next = read.batches.empty() ? "" : read_batch(read.batches.back()).id;
    }
    return read;
}

asio::awaitable<outcome<void>> http_batch_api::list(const visitor& visit, int page_size) const {
    // A list that cannot be read to its end must never pass for one without the batch.
    const failure unreadable(failure_kind::invalid_response,
                             to_.name + ": the list of batches is unreadable");
    const std::string limit = text::concat(size_key_, "=", std::to_string(page_size));
    std::set<std::string> page_ends;
    for (std::string query = limit;;) {
        http::request message = request_for("GET", path_, query);
        const auto body = co_await exchange(std::move(message));
        if (!body) {
            co_return body.error();
        }
        const listed_page page = read_page(*body);
        for (const auto& batch : page.batches) {
            batch_info info = read_batch(batch);
            if (info.id.empty()) {
                co_return unreadable;
            }
            if (!visit(std::move(info), batch)) {
                co_return outcome<void>();
            }
        }
        if (page.is_readable && !page.next) {
            co_return outcome<void>();
        }
        if (!page.is_readable || page.next->empty() || !page_ends.insert(*page.next).second) {
            co_return unreadable;
        }
        query = text::concat(limit, "&", page_key_, "=", http::percent_encode(*page.next));
    }
}

asio::awaitable<outcome<std::vector<batch_info>>>
http_batch_api::find_tagged(const batch_intent& intent,
                            std::function<bool(text::json_view)> is_it) const {
    std::vector<batch_info> found;
    const visitor visit = [&](batch_info info, text::json_view batch) {
        if (info.tag == intent.tag || (is_it && is_it(batch))) {
            info.tag = intent.tag;
            found.push_back(std::move(info));
        }
        return found.empty();
    };
    const auto listed = co_await list(visit, 100);
    if (!listed) {
        co_return listed.error();
    }
    co_return found;
}

outcome<model_reply> http_batch_api::read_answer(const endpoint& from, int status,
                                                 text::json_view body) {
    http::response reply;
    reply.status = status;
    reply.body = body ? to_json_text(*body.get()) : std::string();
    const std::function<void(std::string_view)> no_listener;
    auto read = reply_reader(from, no_listener).finish(reply, std::chrono::system_clock::now());
    if (read.error) {
        return std::move(*read.error);
    }
    return std::move(read.reply);
}

failure http_batch_api::read_error(text::json_view error) const {
    http::response reply;
    reply.status = 200;
    failure found = classify_error(reply, error, to_.key, std::chrono::system_clock::now());
    const std::string words = safe_text(json::value(gather_words(error)));
    found.message = text::concat(to_.name, ": ", words.empty() ? "an unexplained error" : words);
    return found;
}

std::string http_batch_api::safe_text(text::json_view words) const {
    std::string copy(words.string());
    to_.key.hide_in(copy);
    return text::printable(text::clip(copy, 2000));
}

} // namespace reprise::detail
