// SPDX-License-Identifier: BSL-1.0

#include "llm/http_backend.hpp"

#include "llm/http_batch_api.hpp"
#include "llm/reply_completion.hpp"
#include "llm/reply_reader.hpp"
#include "text/json_writer.hpp"

#include <cmath>

namespace reprise::detail {

std::optional<failure> flaw_in(const model_request& request) {
    if (text::trim(request.prompt).empty()) {
        return failure(failure_kind::bad_request, "the prompt is empty");
    }
    if (request.max_tokens.value_or(1) < 1) {
        return failure(failure_kind::bad_request, "max_tokens must be at least 1");
    }
    if (!std::isfinite(request.temperature.value_or(0))) {
        return failure(failure_kind::bad_request, "the temperature must be a number");
    }
    return std::nullopt;
}

asio::awaitable<backend_reply> http_backend::send(const model_request& request,
                                                  std::string_view feedback) {
    reply_reader reader(to_, request.on_text);
    if (auto flaw = flaw_in(request)) {
        co_return reader.interrupted(std::move(*flaw));
    }
    http::request message;
    message.origin = to_.base.origin;
    message.target = to_.speaks->target(to_, request.stream);
    message.headers.reserve(to_.headers.size() + 2);
    message.headers.emplace_back("Content-Type", "application/json");
    message.headers.emplace_back("Accept",
                                 request.stream ? "text/event-stream" : "application/json");
    message.headers.insert(message.headers.end(), to_.headers.begin(), to_.headers.end());
    const request_form form = to_.habits->form_for(to_, request);
    json::object body = request_body(to_, request, feedback, request.stream, form);
    message.streamed = request.stream;
    if (request.stream) {
        message.on_body = [&reader](http::response& reply) { return reader.read_some(reply); };
    }
    // An answer that the server continues for ever must end, even with no timeout.
    constexpr int most_parts = 100;
    for (int part = 1;; ++part) {
        message.body.clear();
        text::append_json_object(message.body, body);
        outcome<http::response> reply;
        try {
            reply = co_await client_->send(message);
        } catch (const boost::system::system_error& error) {
            if (request.stream && error.code() == asio::error::operation_aborted) {
                throw cancelled_stream(reader.usage());
            }
            throw;
        }
        if (!reply) {
            co_return reader.interrupted(std::move(reply).error());
        }
        const std::string token = part < most_parts ? reader.take_continuation(*reply) : "";
        if (token.empty()) {
            co_return completed(reader.finish(*reply, std::chrono::system_clock::now()), request,
                                form);
        }
        body["continuationToken"] = token;
    }
}

std::shared_ptr<batch_api> http_backend::batch_interface() const {
    if (!supports_batch(name())) {
        return nullptr;
    }
    return to_.provider == "openai" ? make_openai_batches(*this) : make_anthropic_batches(*this);
}

backend_reply http_backend::completed(backend_reply result, const model_request& request,
                                      const request_form& form) const {
    if (!result.error) {
        complete_answer(form, result.reply.text);
        if (const auto complaint =
                form.outline ? kept_placeholder(result.reply.text, request) : std::nullopt) {
            result.error = failure(failure_kind::validation, *complaint);
            result.error->output = result.reply.text;
            result.error->usage = result.reply.usage;
        }
        return result;
    }
    complete_failure(to_, request, *result.error);
    if (auto lesson = to_.habits->learn(to_, request, *result.error, form.revision);
        lesson.resend) {
        result.resend_after = duration::zero();
        result.warning = std::move(lesson.warning);
    }
    return result;
}

} // namespace reprise::detail
