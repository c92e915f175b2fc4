// SPDX-License-Identifier: BSL-1.0

// Ollama's /api/chat. Its OpenAI-style endpoint drops what does not fit the model's window, and
// cannot be told not to.

#include "llm/protocols/protocol.hpp"

#include "llm/request/attachments.hpp"
#include "llm/request/request_flaws.hpp"
#include "llm/tool_use/tool_calls.hpp"

namespace reprise::detail {
namespace {

class ollama final : public protocol {
public:
    std::string_view name() const noexcept override { return "ollama"; }

    std::optional<failure> objection_to(const endpoint& to,
                                        const model_request& request) const override {
        if (request.reasoning == reasoning_effort::minimal ||
            request.reasoning == reasoning_effort::xhigh) {
            return refused_field("reasoning", to.name + " takes none, low, medium, high or max");
        }
        if (request.cache == prompt_cache::hour) {
            return refused_field("cache",
                                 to.name + " caches automatically, and the duration cannot be set");
        }
        for (const attachment* one : attachments_of(request)) {
            if (is_pdf(*one)) {
                return unusable_attachment(one->name(), "ollama takes images, and no PDF");
            }
        }
        return attachment_limits{to.provider, "jpeg, png, webp"}.objection_to(request);
    }

    std::string target(const endpoint& to, bool /*stream*/) const override {
        return target_of(to, "/api/chat");
    }

    std::string capabilities_target(const endpoint& to) const override {
        return target_of(to, "/api/show");
    }

    std::string_view advice_on_window() const noexcept override {
        return "; for a larger window, set extra: {options: {num_ctx: N}}";
    }

    std::string_view schema_pointer() const noexcept override { return "/format"; }

    json::object body(const endpoint& to, const request_content& content,
                      const json::storage_ptr& /*memory*/) const override {
        const model_request& request = *content.settings;
        // Without the last two it drops the start of a long prompt, at once or as the answer grows.
        json::object body{
            {"model", to.model}, {"stream", content.stream}, {"truncate", false}, {"shift", false}};
        body["messages"] = messages_of(to, content);
        if (content.form.schema) {
            body["format"] = nullptr;
        }
        if (request.reasoning == reasoning_effort::none) {
            body["think"] = false;
        } else if (request.reasoning) {
            body["think"] = to_string(*request.reasoning);
        }
        if (json::array tools = tools_of(request); !tools.empty()) {
            body["tools"] = std::move(tools);
        }
        if (request.logprobs) {
            body["logprobs"] = true;
        }
        json::object options;
        if (has_schema(request)) {
            options["repeat_penalty"] = no_penalty;
        }
        set_if_given(options, "num_predict", content.form.max_tokens);
        set_if_given(options, "temperature", request.temperature);
        set_if_given(options, "top_p", request.top_p);
        set_if_given(options, "seed", request.seed);
        set_if_given(options, "stop", request.stop);
        if (!options.empty()) {
            body["options"] = std::move(options);
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_event(body, draft);
        draft.has_message = body["message"].is_object();
        // Ollama gives up on a model that repeats one token, and sends what it has.
        if (draft.has_message && !body["done"].is_true()) {
            draft.reply.finish_reason = "incomplete";
        }
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const auto said = event["message"];
        draft.reply.text += said["content"].string();
        // The tokens of its reasoning come too.
        if (said["thinking"].string().empty() || !said["content"].string().empty()) {
            add_tokens(event["logprobs"], draft);
        }
        if (!said["thinking"].string().empty()) {
            append_to(kept(draft)["thinking"], said["thinking"].string());
        }
        for (const auto& call : said["tool_calls"].elements()) {
            json::value& calls = kept(draft)["tool_calls"];
            (calls.is_array() ? calls.get_array() : calls.emplace_array()).push_back(call);
        }
        if (event["done"].is_true()) {
            draft.terminal = true;
            draft.reply.usage = {token_count(event["prompt_eval_count"]),
                                 token_count(event["eval_count"])};
            draft.note_finish_reason(event["done_reason"]);
        }
    }

    json::value finish_turn(reply_draft& draft) const override {
        if (draft.pieces.empty()) {
            return nullptr;
        }
        json::object said = std::move(kept(draft));
        if (const auto* calls = said.if_contains("tool_calls")) {
            for (const text::json_view call : calls->get_array()) {
                const std::string id(call["id"].string());
                json::value arguments = call["function"]["arguments"].copy();
                draft.reply.calls.push_back({id.empty() ? made_up_call_id() : id,
                                             std::string(call["function"]["name"].string()),
                                             settle_arguments(arguments)});
            }
        }
        // The rest of the turn is written anew from the text and the calls.
        said.erase("tool_calls");
        return said.empty() ? json::value() : json::value(std::move(said));
    }

private:
    /// An address that was written for the OpenAI-style endpoint leads to the same server.
    static std::string target_of(const endpoint& to, std::string_view path) {
        http::url root = to.base;
        for (const std::string_view end : {"/chat/completions", "/v1", "/api/chat"}) {
            root.path.resize(root.path.size() - (root.path.ends_with(end) ? end.size() : 0));
        }
        return target_under(root, path);
    }

    static json::object& kept(reply_draft& draft) {
        draft.has_begun = true;
        return draft.pieces.try_emplace(0, json::object()).first->second.get_object();
    }

    static json::object models_message(const endpoint& to, const chat_message& turn) {
        const json::value* original = own_original(to, turn);
        json::object said =
            original != nullptr && original->is_object() ? original->get_object() : json::object();
        said["role"] = "assistant";
        said["content"] = turn.text;
        json::array calls;
        for (const auto& call : turn.calls) {
            json::object written{{"id", call.id}};
            written["function"] =
                json::object{{"name", call.name}, {"arguments", sendable_arguments(call)}};
            calls.push_back(std::move(written));
        }
        if (!calls.empty()) {
            said["tool_calls"] = std::move(calls);
        }
        return said;
    }

    static json::array messages_of(const endpoint& to, const request_content& content) {
        json::array messages;
        if (!content.system.empty()) {
            messages.push_back(json::object{{"role", "system"}, {"content", content.system}});
        }
        for (std::size_t i = 0; i < content.turn_count(); ++i) {
            const chat_message& turn = content.turn(i);
            if (turn.from == chat_role::model) {
                messages.push_back(models_message(to, turn));
                continue;
            }
            for (const auto& [call, result] : content.results(i)) {
                messages.push_back(json::object{{"role", "tool"},
                                                {"tool_name", call->name},
                                                {"tool_call_id", call->id},
                                                {"content", result_text(*result)}});
            }
            json::object said{{"role", "user"}, {"content", turn.text}};
            if (!turn.attachments.empty()) {
                std::ranges::transform(
                    turn.attachments, std::back_inserter(said["images"].emplace_array()),
                    [](const attachment& one) { return json::value(base64_of(one)); });
            }
            if (!turn.attachments.empty() || !text::trim(turn.text).empty()) {
                messages.push_back(std::move(said));
            }
        }
        return messages;
    }

    /// It has no `tool_choice`, so the model is shown only the tools that it may call.
    static json::array tools_of(const model_request& request) {
        json::array tools;
        for (const auto& one : request.tools) {
            if (request.tool_choice != tool_use::none &&
                text::is_one_of(request.required_tool, {"", one.name()})) {
                tools.push_back(json::object{{"type", "function"},
                                             {"function", declaration_of(one, "parameters")}});
            }
        }
        return tools;
    }
};

} // namespace

const protocol& ollama_protocol() noexcept {
    static const ollama instance;
    return instance;
}

} // namespace reprise::detail
