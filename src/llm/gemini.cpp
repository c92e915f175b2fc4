// SPDX-License-Identifier: BSL-1.0

// Gemini's generateContent.

#include "llm/protocol.hpp"
#include "llm/structured_output.hpp"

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

    std::optional<json::value> structured_schema(const json::value& schema) const override {
        return within_subset(
            schema, {{"minimum", "maximum", "minItems", "maxItems", "format"}, false, false});
    }

    json::object body(const endpoint&, const request_content& content) const override {
        json::object body;
        json::object turn = parts_of(content.prompt);
        turn["role"] = "user";
        body["contents"].emplace_array().emplace_back(std::move(turn));
        if (!content.system.empty()) {
            body["systemInstruction"] = parts_of(content.system);
        }
        json::object config;
        if (content.settings->max_tokens) {
            config["maxOutputTokens"] = *content.settings->max_tokens;
        }
        if (content.settings->temperature) {
            config["temperature"] = *content.settings->temperature;
        }
        if (content.schema) {
            config["responseMimeType"] = "application/json";
            config["responseJsonSchema"] = *content.schema;
        }
        if (!config.empty()) {
            body["generationConfig"] = std::move(config);
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_event(body, draft);
        if (draft.end == reply_draft::ending::none && !draft.reply.text.empty()) {
            draft.end = reply_draft::ending::finished;
        }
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
        const auto blocked = event["promptFeedback"]["blockReason"].string();
        const auto reason = blocked.empty() ? candidate["finishReason"].string() : blocked;
        if (!reason.empty() && reason != "FINISH_REASON_UNSPECIFIED") {
            draft.reply.finish_reason = reason;
            draft.end = blocked.empty() ? ending_of(reason) : reply_draft::ending::refused;
            draft.terminal = true;
        }
    }

private:
    static json::object parts_of(std::string_view text) {
        json::object holder;
        holder["parts"].emplace_array().emplace_back(json::object()).get_object()["text"] = text;
        return holder;
    }

    static reply_draft::ending ending_of(std::string_view reason) {
        if (reason == "STOP") {
            return reply_draft::ending::finished;
        }
        if (text::is_one_of(reason, {"MAX_TOKENS", "CONTINUATION"})) {
            return reply_draft::ending::truncated;
        }
        const bool blocked = text::contains_any(
            reason, {"SAFETY", "RECITATION", "BLOCKLIST", "PROHIBITED_CONTENT", "SPII"});
        return blocked ? reply_draft::ending::refused : reply_draft::ending::broken;
    }
};

} // namespace

const protocol& gemini_protocol() noexcept {
    static const gemini instance;
    return instance;
}

} // namespace reprise::detail
