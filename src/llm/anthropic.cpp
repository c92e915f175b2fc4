// SPDX-License-Identifier: BSL-1.0

// Anthropic's Messages API.

#include "llm/protocol.hpp"

namespace reprise::detail {
namespace {

class anthropic final : public protocol {
public:
    std::string target(const endpoint& to, bool) const override {
        return target_under(to.base, "/v1/messages");
    }

    json::object body(const endpoint& to, const request_content& content) const override {
        json::object body;
        body["model"] = to.model;
        body["max_tokens"] = content.form.max_tokens.value();
        body["messages"].emplace_array().emplace_back(
            json::object{{"role", "user"}, {"content", content.prompt}});
        if (!content.system.empty()) {
            body["system"] = content.system;
        }
        if (content.settings->temperature) {
            body["temperature"] = *content.settings->temperature;
        }
        if (content.form.schema) {
            body["output_config"].emplace_object()["format"] =
                json::object{{"type", "json_schema"}, {"schema", content.form.schema->schema}};
        }
        if (content.stream) {
            body["stream"] = true;
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        for (const text::json_view block : body["content"].elements()) {
            read_text(block, draft);
        }
        read_usage(body["usage"], draft);
        draft.has_message = body["content"].is_array();
        if (draft.has_message) {
            read_ending(body, draft);
        }
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const auto type = event["type"].string();
        if (type == "message_start") {
            read_usage(event["message"]["usage"], draft);
        } else if (type == "content_block_start") {
            read_text(event["content_block"], draft);
        } else if (type == "content_block_delta") {
            read_text(event["delta"], draft);
        } else if (type == "message_delta") {
            read_usage(event["usage"], draft);
            read_ending(event["delta"], draft);
        } else if (type == "message_stop") {
            draft.terminal = true;
        }
    }

private:
    static void read_text(text::json_view block, reply_draft& draft) {
        if (text::is_one_of(block["type"].string(), {"text", "text_delta"})) {
            draft.reply.text += block["text"].string();
        }
    }

    /// Counts are cumulative, and later events may leave some out.
    static void read_usage(text::json_view usage, reply_draft& draft) {
        auto& total = draft.reply.usage;
        total.input_tokens =
            std::max(total.input_tokens, token_count(usage["input_tokens"]) +
                                             token_count(usage["cache_creation_input_tokens"]) +
                                             token_count(usage["cache_read_input_tokens"]));
        total.output_tokens = std::max(total.output_tokens, token_count(usage["output_tokens"]));
    }

    static void read_ending(text::json_view holder, reply_draft& draft) {
        draft.note_finish_reason(holder["stop_reason"]);
        draft.refusal += holder["stop_details"]["explanation"].string();
    }
};

} // namespace

const protocol& anthropic_protocol() noexcept {
    static const anthropic instance;
    return instance;
}

} // namespace reprise::detail
