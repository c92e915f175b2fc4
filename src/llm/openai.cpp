// SPDX-License-Identifier: BSL-1.0

// OpenAI's Chat Completions, and the servers that are compatible with it.

#include "llm/protocol.hpp"
#include "llm/structured_output.hpp"

namespace reprise::detail {
namespace {

class openai final : public protocol {
public:
    std::string target(const endpoint& to, bool) const override {
        constexpr std::string_view path = "/chat/completions";
        return target_under(to.base, to.base.path.ends_with(path) ? "" : path);
    }

    std::optional<json::value> structured_schema(const json::value& schema) const override {
        return within_subset(schema,
                             {{"const", "minimum", "maximum", "minItems", "maxItems"}, true, true});
    }

    json::object body(const endpoint& to, const request_content& content) const override {
        json::object body;
        body["model"] = to.model;
        auto& messages = body["messages"].emplace_array();
        if (!content.system.empty()) {
            messages.emplace_back(json::object{{"role", "system"}, {"content", content.system}});
        }
        messages.emplace_back(json::object{{"role", "user"}, {"content", content.prompt}});
        if (content.settings->max_tokens) {
            // Reasoning models refuse the old name, and Ollama reads no other.
            const bool ollama = to.provider == "ollama" || to.base.origin.port == "11434";
            body[ollama ? "max_tokens" : "max_completion_tokens"] = *content.settings->max_tokens;
        }
        if (content.settings->temperature) {
            body["temperature"] = *content.settings->temperature;
        }
        if (content.schema) {
            auto& format = body["response_format"].emplace_object();
            format["type"] = "json_schema";
            format["json_schema"] =
                json::object{{"name", "answer"}, {"strict", true}, {"schema", *content.schema}};
        }
        if (content.stream) {
            body["stream"] = true;
            body["stream_options"].emplace_object()["include_usage"] = true;
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_choice(body, "message", draft);
        const auto message = body["choices"].first()["message"];
        if (draft.end == reply_draft::ending::none && message["content"]) {
            draft.end = reply_draft::ending::finished;
        }
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        read_choice(event, "delta", draft);
    }

private:
    static void read_choice(text::json_view body, std::string_view part, reply_draft& draft) {
        using ending = reply_draft::ending;
        const auto choice = body["choices"].first();
        draft.reply.text += choice[part]["content"].string();
        for (const text::json_view piece : choice[part]["content"].elements()) {
            draft.reply.text += piece["text"].string();
        }
        draft.refusal += choice[part]["refusal"].string();
        if (choice["error"]) {
            draft.error = choice["error"].copy();
        }
        if (const auto usage = body["usage"] ? body["usage"] : body["x_groq"]["usage"]) {
            draft.reply.usage = {token_count(usage["prompt_tokens"]),
                                 token_count(usage["completion_tokens"])};
        }
        if (const auto reason = choice["finish_reason"].string(); !reason.empty()) {
            draft.reply.finish_reason = reason;
            draft.end = ending::finished;
            if (reason == "length") {
                draft.end = ending::truncated;
            } else if (reason == "content_filter") {
                draft.end = ending::refused;
            } else if (reason == "error" || reason == "abort") {
                draft.end = ending::broken;
            }
        }
        if (!draft.refusal.empty()) {
            draft.end = ending::refused;
        }
    }
};

} // namespace

const protocol& openai_protocol() noexcept {
    static const openai instance;
    return instance;
}

} // namespace reprise::detail
