// SPDX-License-Identifier: BSL-1.0

// Anthropic's Messages API.

#include "llm/protocols/protocol.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_flaws.hpp"
#include "llm/tool_use/tool_calls.hpp"

namespace reprise::detail {
namespace {

class anthropic final : public protocol {
public:
    std::string_view name() const noexcept override { return "messages"; }

    bool has(request_feature feature) const noexcept override {
        return feature != request_feature::seed && feature != request_feature::logprobs;
    }

    std::optional<failure> objection_to(const endpoint& to,
                                        const model_request& request) const override {
        if (request.reasoning == reasoning_effort::minimal) {
            return refused_field("reasoning", to.name + " has no 'minimal'; the least is 'low'");
        }
        return attachment_limits{to.provider, "jpeg, png, gif, webp", 10'000'000, SIZE_MAX,
                                 32'000'000}
            .objection_to(request);
    }

    std::string target(const endpoint& to, bool) const override {
        return target_under(to.base, "/v1/messages");
    }

    std::string_view schema_pointer() const noexcept override {
        return "/output_config/format/schema";
    }

    json::object body(const endpoint& to, const request_content& content,
                      const json::storage_ptr& /*memory*/) const override {
        const model_request& request = *content.settings;
        json::object body;
        body["model"] = to.model;
        body["max_tokens"] = content.form.max_tokens.value();
        auto& turns = body["messages"].emplace_array();
        for (std::size_t i = 0; i < content.turn_count(); ++i) {
            auto& turn = turns.emplace_back(json::object()).get_object();
            turn["role"] = content.turn(i).from == chat_role::user ? "user" : "assistant";
            turn["content"] = blocks_of(to, content, i);
        }
        if (!content.system.empty()) {
            body["system"] = content.system;
        }
        set_if_given(body, "temperature", request.temperature);
        set_if_given(body, "top_p", request.top_p);
        set_if_given(body, "stop_sequences", request.stop);
        write_output_config(content, body);
        write_tools(request, body);
        if (request.cache != prompt_cache::unasked) {
            mark_for_cache(request, body);
        }
        if (content.stream) {
            body["stream"] = true;
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        for (const text::json_view block : body["content"].elements()) {
            read_text(block, draft);
            draft.add_piece(block.copy());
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
            draft.pieces[token_count(event["index"])] = event["content_block"].copy();
        } else if (type == "content_block_delta") {
            read_text(event["delta"], draft);
            read_delta(event["delta"], draft.pieces[token_count(event["index"])]);
        } else if (type == "message_delta") {
            read_usage(event["usage"], draft);
            read_ending(event["delta"], draft);
        } else if (type == "message_stop") {
            draft.terminal = true;
        }
    }

    json::value finish_turn(reply_draft& draft) const override {
        json::array blocks;
        bool is_plain = true;
        for (auto& [place, block] : draft.pieces) {
            const text::json_view view(block);
            const std::string type(view["type"].string());
            // Sent back, an empty text would be refused.
            if (type.empty() || (type == "text" && text::trim(view["text"].string()).empty())) {
                continue;
            }
            is_plain = is_plain && type == "text";
            if (type.ends_with("tool_use")) {
                finish_call(block.get_object(), type == "tool_use", draft);
            }
            blocks.push_back(std::move(block));
        }
        return is_plain ? json::value() : json::value(std::move(blocks));
    }

    bool binds(const json::value& original) const override {
        return std::ranges::any_of(text::json_view(original).elements(), [](text::json_view block) {
            return block["type"].string().ends_with("thinking");
        });
    }

private:
    static json::object text_block(std::string_view words) {
        return {{"type", "text"}, {"text", words}};
    }

    /// Another provider's ids may have characters that this one refuses.
    static std::string call_id(std::string id) {
        std::ranges::replace_if(id, [](char c) { return !text::is_word(c) && c != '-'; }, '_');
        return id;
    }

    static json::value blocks_of(const endpoint& to, const request_content& content,
                                 std::size_t index) {
        const chat_message& turn = content.turn(index);
        if (const auto* original = own_original(to, turn)) {
            return *original;
        }
        if (turn.results.empty() && turn.attachments.empty() && turn.calls.empty()) {
            return json::string(turn.text);
        }
        json::array blocks;
        for (const auto& [call, result] : content.results(index)) {
            json::object block{{"type", "tool_result"},
                               {"tool_use_id", call_id(call->id)},
                               {"content", result->content}};
            if (result->is_error) {
                block["is_error"] = true;
            }
            blocks.push_back(std::move(block));
        }
        for (const auto& one : turn.attachments) {
            json::object block{{"type", is_pdf(one) ? "document" : "image"}};
            block["source"] = json::object{
                {"type", "base64"}, {"media_type", one.media_type()}, {"data", base64_of(one)}};
            blocks.push_back(std::move(block));
        }
        if (!text::trim(turn.text).empty()) {
            blocks.push_back(text_block(turn.text));
        }
        for (const auto& call : turn.calls) {
            blocks.push_back(json::object{{"type", "tool_use"},
                                          {"id", call_id(call.id)},
                                          {"name", call.name},
                                          {"input", sendable_arguments(call)}});
        }
        return blocks;
    }

    static void write_output_config(const request_content& content, json::object& body) {
        json::object config;
        if (content.form.schema) {
            config["format"] = json::object{{"type", "json_schema"}, {"schema", nullptr}};
        }
        if (const auto effort = content.settings->reasoning) {
            const bool thinks = *effort != reasoning_effort::none;
            body["thinking"].emplace_object()["type"] = thinks ? "adaptive" : "disabled";
            set_if_given(config, "effort",
                         thinks ? std::optional(to_string(*effort)) : std::nullopt);
        }
        if (!config.empty()) {
            body["output_config"] = std::move(config);
        }
    }

    static void write_tools(const model_request& request, json::object& body) {
        if (request.tools.empty()) {
            return;
        }
        auto& tools = body["tools"].emplace_array();
        for (const auto& one : request.tools) {
            tools.push_back(declaration_of(one, "input_schema"));
        }
        if (!request.required_tool.empty()) {
            body["tool_choice"] = json::object{{"type", "tool"}, {"name", request.required_tool}};
        } else if (request.tool_choice != tool_use::automatic) {
            body["tool_choice"].emplace_object()["type"] =
                request.tool_choice == tool_use::required ? "any" : "none";
        }
    }

    /// Marks the ends of what requests share. Marking each item's prompt too would pay for writing
    /// what is never read, so that is marked only where there is nothing else.
    static void mark_for_cache(const model_request& request, json::object& body) {
        const auto mark = [&](json::value& blocks) {
            if (blocks.is_string()) {
                json::object block = text_block(blocks.get_string());
                blocks.emplace_array().push_back(std::move(block));
            }
            const auto all = text::json_view(blocks).elements();
            if (!all.empty() && all.back().is_object() &&
                !text::json_view(all.back())["type"].string().ends_with("thinking")) {
                auto& control = blocks.get_array().back().get_object()["cache_control"];
                control.emplace_object()["type"] = "ephemeral";
                if (request.cache == prompt_cache::hour) {
                    control.get_object()["ttl"] = "1h";
                }
            }
        };
        auto* start = body.if_contains(body.contains("system") ? "system" : "tools");
        if (start != nullptr) {
            mark(*start);
        }
        if (start == nullptr || !request.messages.empty()) {
            mark(body.at("messages")
                     .at(std::max<std::size_t>(request.messages.size(), 1) - 1)
                     .at("content"));
        }
    }

    static void read_text(text::json_view block, reply_draft& draft) {
        if (text::is_one_of(block["type"].string(), {"text", "text_delta"})) {
            draft.reply.text += block["text"].string();
        } else {
            draft.has_begun = true;
        }
    }

    static void read_delta(text::json_view delta, json::value& block) {
        if (!block.is_object()) {
            block = text_block("");
        }
        for (const auto* field : {"text", "thinking", "signature", "partial_json"}) {
            if (delta[field].is_string()) {
                append_to(block.get_object()[field], delta[field].string());
            }
        }
    }

    static void finish_call(json::object& block, bool is_ours_to_run, reply_draft& draft) {
        const auto* streamed = block.if_contains("partial_json");
        json::value written = streamed != nullptr && *streamed != "" ? *streamed : block["input"];
        block.erase("partial_json");
        const std::string given{text::json_view(block["id"]).string()};
        tool_call call{given.empty() ? made_up_call_id() : call_id(given),
                       std::string(text::json_view(block["name"]).string()),
                       settle_arguments(written)};
        block["id"] = call.id;
        block["input"] = sendable_arguments(call);
        if (is_ours_to_run) {
            draft.reply.calls.push_back(std::move(call));
        }
    }

    /// Counts are cumulative, and later events may leave some out.
    static void read_usage(text::json_view usage, reply_draft& draft) {
        const auto raise = [](std::int64_t& count, text::json_view given) {
            count = std::max(count, token_count(given));
        };
        auto& total = draft.reply.usage;
        std::int64_t plain = total.input_tokens - total.cached_tokens - total.cache_write_tokens;
        raise(plain, usage["input_tokens"]);
        raise(total.cached_tokens, usage["cache_read_input_tokens"]);
        raise(total.cache_write_tokens, usage["cache_creation_input_tokens"]);
        raise(total.cache_write_1h_tokens, usage["cache_creation"]["ephemeral_1h_input_tokens"]);
        raise(total.output_tokens, usage["output_tokens"]);
        raise(total.reasoning_tokens, usage["output_tokens_details"]["thinking_tokens"]);
        total.input_tokens = plain + total.cached_tokens + total.cache_write_tokens;
        draft.note_service_tier(usage["service_tier"].string());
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
