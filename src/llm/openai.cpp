// SPDX-License-Identifier: BSL-1.0

// OpenAI's Chat Completions, and the servers that are compatible with it.

#include "llm/finish_reasons.hpp"
#include "llm/protocol.hpp"

namespace reprise::detail {
namespace {

class openai final : public protocol {
public:
    std::string target(const endpoint& to, bool) const override {
        constexpr std::string_view path = "/chat/completions";
        return target_under(to.base, to.base.path.ends_with(path) ? "" : path);
    }

    json::object body(const endpoint& to, const request_content& content) const override {
        json::object body;
        body["model"] = to.model;
        auto& messages = body["messages"].emplace_array();
        if (!content.system.empty()) {
            messages.emplace_back(json::object{{"role", "system"}, {"content", content.system}});
        }
        messages.emplace_back(json::object{{"role", "user"}, {"content", content.prompt}});
        if (content.form.max_tokens) {
            body[content.form.limit_name] = *content.form.max_tokens;
        }
        if (content.settings->temperature) {
            body["temperature"] = *content.settings->temperature;
        }
        if (content.form.schema) {
            auto& format = body["response_format"].emplace_object();
            format["type"] = "json_schema";
            format["json_schema"] = json::object{
                {"name", "answer"}, {"strict", true}, {"schema", content.form.schema->schema}};
        }
        if (content.stream) {
            body["stream"] = true;
            body["stream_options"].emplace_object()["include_usage"] = true;
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_choice(body, "message", draft);
        draft.has_message = static_cast<bool>(body["choices"].first()["message"]["content"]);
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const bool is_whole = !event["choices"].first()["delta"] && draft.reply.text.empty();
        read_choice(event, is_whole ? "message" : "delta", draft);
    }

private:
    static void read_choice(text::json_view body, std::string_view part, reply_draft& draft) {
        const auto choice = body["choices"].first();
        const auto content = choice[part]["content"];
        draft.reply.text += content.string();
        if (content && !content.is_string() && !content.is_array()) {
            // Some servers hand on a JSON answer parsed.
            draft.reply.text += to_json_text(*content.get());
        }
        for (const text::json_view piece : content.elements()) {
            if (!text::contains_any(piece["type"].string(), {"think", "reasoning"})) {
                draft.reply.text += piece["text"].string();
            }
        }
        draft.refusal += choice[part]["refusal"].string();
        if (choice["error"]) {
            draft.error = choice["error"].copy();
        }
        if (const auto usage = body["usage"] ? body["usage"] : body["x_groq"]["usage"]) {
            draft.reply.usage = {token_count(usage["prompt_tokens"]),
                                 token_count(usage["completion_tokens"])};
        }
        draft.note_finish_reason(choice["finish_reason"]);
        // A gateway may turn any reason that it does not know into `stop`.
        const auto native = meaning_of(choice["native_finish_reason"].string());
        if (native > answer_ending::finished && native != answer_ending::broken) {
            draft.note_finish_reason(choice["native_finish_reason"]);
        }
        draft.refused = !draft.refusal.empty();
    }
};

} // namespace

const protocol& openai_protocol() noexcept {
    static const openai instance;
    return instance;
}

} // namespace reprise::detail
