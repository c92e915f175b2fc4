// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/http_backend.hpp"

#include "llm/batch_api/http_batch_api.hpp"
#include "llm/protocols/providers.hpp"
#include "llm/reply/reply_completion.hpp"
#include "llm/reply/reply_reader.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_additions.hpp"
#include "llm/request/request_flaws.hpp"
#include "text/json/json_reader.hpp"

namespace reprise::detail {

http::request http_backend::message_for(const request_content& content,
                                        reply_reader& reader) const {
    const model_request& request = *content.settings;
    http::request message;
    message.streamed = content.stream;
    message.patience = std::min(request.patience, longest_duration);
    message.origin = to_.base.origin;
    message.target = to_.speaks->target(to_, message.streamed);
    message.headers.reserve(to_.headers.size() + 2);
    message.headers.emplace_back("Content-Type", "application/json");
    if (http::find_header(to_.headers, "accept").empty()) {
        message.headers.emplace_back("Accept",
                                     message.streamed ? "text/event-stream" : "application/json");
    }
    message.headers.insert(message.headers.end(), to_.headers.begin(), to_.headers.end());
    merge_headers(request.headers, message.headers);
    message.longest_prelude = request.first_token_timeout;
    if (message.streamed) {
        message.on_body = [&reader](http::response& reply) { return reader.read_some(reply); };
    }
    return message;
}

/// Asks the server whether the model can see, where it would drop an image and answer all the same.
asio::awaitable<std::optional<failure>>
http_backend::objection_to_images(http::request like) const {
    http::request message;
    message.origin = like.origin;
    message.headers = std::move(like.headers);
    message.target = to_.speaks->capabilities_target(to_);
    message.body = to_json_text(json::object{{"model", to_.model}});
    auto reply = co_await client_->send(message);
    if (!reply) {
        reply.error().sent = request_sent::no;
        co_return std::move(reply).error();
    }
    const json::value body = text::read_sent_json(reply->body).value.value_or(json::value());
    const auto abilities = text::json_view(body)["capabilities"];
    if (abilities.is_array() &&
        std::ranges::count(abilities.elements(), json::value("vision")) == 0) {
        failure blind(failure_kind::bad_request,
                      "this model cannot see images; choose one that has vision");
        blind.scope = failure_scope::model;
        blind.sent = request_sent::no;
        co_return blind;
    }
    to_.quirks->may_see_images = reply->status < 500;
    co_return std::nullopt;
}

asio::awaitable<backend_reply> http_backend::send_watched(const model_request& request,
                                                          std::string_view feedback,
                                                          send_watcher* watcher) {
    reply_reader reader(to_, request.on_text);
    if (auto flaw = flaw_in(request)) {
        co_return reader.interrupted(std::move(*flaw));
    }
    const request_form form = to_.quirks->form_for(to_, request);
    if (!request.headers.empty()) {
        if (!to_.may_carry_keys && !with_keys_of(request.headers, secret()).values().empty()) {
            co_return reader.interrupted(
                refused_field("headers", in_the_clear_message(to_.base.origin)));
        }
        reader.hide_instead(with_keys_of(request.headers, to_.key));
    }
    // In Responses, llama.cpp's server calls every answer completed.
    if (form.max_tokens) {
        reader.suspect_cut_at(*form.max_tokens,
                              to_.speaks == &responses_protocol() && !to_.is_openai_itself());
    }
    if (request.abort_early) {
        reader.watch_with(stream_watch(request, form));
    }
    request_content content = content_of(to_, request, feedback, form);
    http::request message = message_for(content, reader);
    if (!to_.speaks->capabilities_target(to_).empty() && !to_.quirks->may_see_images &&
        !attachments_of(request).empty()) {
        auto objection = co_await objection_to_images(message);
        if (objection) {
            co_return reader.interrupted(std::move(*objection));
        }
    }
    if (watcher != nullptr) {
        message.may_be_sent = [watcher] { return watcher->may_be_sent(); };
    }
    std::string token;
    // An answer that the server continues for ever must end, even with no timeout.
    constexpr int most_parts = 100;
    for (int part = 1;; ++part) {
        message.body = request_text(to_, content, token);
        outcome<http::response> reply;
        try {
            reply = co_await client_->send(message);
        } catch (const boost::system::system_error& error) {
            if (message.streamed && error.code() == asio::error::operation_aborted) {
                throw cancelled_stream(reader.usage());
            }
            throw;
        }
        if (!reply) {
            co_return reader.interrupted(std::move(reply).error());
        }
        token = part < most_parts ? reader.take_continuation(*reply) : "";
        if (token.empty()) {
            auto result = reader.finish(*reply, std::chrono::system_clock::now());
            keep_signature_valid(to_, std::move(content),
                                 !feedback.empty() || !request.correction.empty(), result.reply);
            co_return completed(std::move(result), request, form);
        }
        if (watcher != nullptr) {
            const token_usage so_far = reader.usage();
            auto allowed = co_await watcher->before_next_part(so_far);
            if (!allowed) {
                co_return reader.interrupted(std::move(allowed).error());
            }
        }
    }
}

std::shared_ptr<batch_api> http_backend::batch_interface() const {
    if (!supports_batch(name())) {
        return nullptr;
    }
    if (to_.provider == "gemini") {
        return make_gemini_batches(*this);
    }
    return to_.provider == "openai" ? make_openai_batches(*this) : make_anthropic_batches(*this);
}

backend_reply http_backend::completed(backend_reply result, const model_request& request,
                                      const request_form& form) const {
    if (!result.error && !result.reply.calls.empty()) {
        return result;
    }
    if (!result.error) {
        complete_answer(form, result.reply.text);
        if (const auto complaint =
                form.outline ? kept_placeholder(result.reply.text, request) : std::nullopt) {
            result.error = failure(failure_kind::validation, *complaint);
            result.error->set_output(result.reply.text);
            result.error->set_usage(result.reply.usage);
        }
        return result;
    }
    complete_failure(to_, request, *result.error);
    if (auto lesson = to_.quirks->learn(to_, request, *result.error, form.revision);
        lesson.resend) {
        result.resend_after = duration::zero();
        result.warning = std::move(lesson.warning);
    }
    return result;
}

} // namespace reprise::detail
