// SPDX-License-Identifier: BSL-1.0

// Gemini's generateContent.

#include "llm/protocol.hpp"

namespace reprise::detail {
namespace {

class gemini final : public protocol {
public:
    std::string target(const endpoint& to, bool stream) const override {
        constexpr std::string_view folder = "models/";
        const auto model =
            std::string_view(to.model).substr(to.model.starts_with(folder) ? folder.size() : 0);
        return target_under(to.base,
                            text::concat("/v1beta/", folder, http::percent_encode(model),
                                         stream ? ":streamGenerateContent" : ":generateContent"),
                            stream ? "alt=sse" : "");
    }

    json::object body(const endpoint&, const request_content& content) const override {
        json::object body;
        body["contents"].emplace_array().emplace_back(users_turn(content.prompt));
        if (!content.system.empty()) {
            body["systemInstruction"] = users_turn(content.system);
        }
        json::object config;
        if (content.form.max_tokens) {
            config["maxOutputTokens"] = *content.form.max_tokens;
        }
        if (content.settings->temperature) {
            config["temperature"] = *content.settings->temperature;
        }
        if (content.form.schema) {
            config["responseMimeType"] = "application/json";
            config["responseJsonSchema"] = content.form.schema->schema;
        }
        if (!config.empty()) {
            body["generationConfig"] = std::move(config);
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_event(body, draft);
        draft.has_message = !draft.reply.text.empty();
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const auto candidate = event["candidates"].first();
        for (const text::json_view part : candidate["content"]["parts"].elements()) {
            if (!part["thought"].is_true()) {
                draft.reply.text += part["text"].string();
            }
        }
        if (const auto usage = event["usageMetadata"]) {
            draft.reply.usage = {token_count(usage["promptTokenCount"]),
                                 token_count(usage["candidatesTokenCount"]) +
                                     token_count(usage["thoughtsTokenCount"])};
        }
        if (candidate["continuationToken"]) {
            draft.continuation = candidate["continuationToken"].string();
        }
        const auto blocked = event["promptFeedback"]["blockReason"];
        draft.refused = draft.refused || !blocked.string().empty();
        draft.note_finish_reason(blocked.string().empty() ? candidate["finishReason"] : blocked);
        draft.terminal = !draft.reply.finish_reason.empty();
    }

private:
    static json::object users_turn(std::string_view text) {
        json::object holder;
        holder["parts"].emplace_array().emplace_back(json::object()).get_object()["text"] = text;
        holder["role"] = "user";
        return holder;
    }
};

} // namespace

const protocol& gemini_protocol() noexcept {
    static const gemini instance;
    return instance;
}

} // namespace reprise::detail
