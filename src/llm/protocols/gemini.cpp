// SPDX-License-Identifier: BSL-1.0

// Gemini's generateContent.

#include "llm/protocols/protocol.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_flaws.hpp"
#include "llm/tool_use/tool_calls.hpp"

#include <array>

namespace reprise::detail {
namespace {

class gemini final : public protocol {
public:
    std::string_view name() const noexcept override { return "generateContent"; }

    std::optional<failure> objection_to(const endpoint& to,
                                        const model_request& request) const override {
        if (request.reasoning > reasoning_effort::xhigh) {
            return refused_field("reasoning", to.name + " has nothing above 'xhigh'");
        }
        if (request.cache == prompt_cache::hour) {
            return refused_field("cache",
                                 to.name + " caches automatically, and the duration cannot be set");
        }
        return attachment_limits{to.provider, "jpeg, png, webp, heic, heif", SIZE_MAX, SIZE_MAX,
                                 100'000'000}
            .objection_to(request);
    }

    std::string target(const endpoint& to, bool stream) const override {
        return target_under(to.base,
                            text::concat(gemini_model_path(to),
                                         stream ? ":streamGenerateContent" : ":generateContent"),
                            stream ? "alt=sse" : "");
    }

    std::string_view schema_pointer() const noexcept override {
        return "/generationConfig/responseJsonSchema";
    }

    json::object body(const endpoint& to, const request_content& content,
                      const json::storage_ptr& /*memory*/) const override {
        json::object body;
        auto& turns = body["contents"].emplace_array();
        for (std::size_t i = 0; i < content.turn_count(); ++i) {
            const chat_message& turn = content.turn(i);
            if (turn.from == chat_role::model) {
                turns.push_back(turn_of("model", models_parts(to, turn)));
                continue;
            }
            // The turn that answers calls may hold nothing else.
            if (!turn.results.empty()) {
                turns.push_back(turn_of("user", result_parts(content, i)));
            }
            if (json::array parts = said_parts(turn); !parts.empty()) {
                turns.push_back(turn_of("user", std::move(parts)));
            }
        }
        if (!content.system.empty()) {
            body["systemInstruction"] =
                turn_of("user", json::array(1, json::object{{"text", content.system}}));
        }
        if (json::object config = config_of(content); !config.empty()) {
            body["generationConfig"] = std::move(config);
        }
        write_tools(*content.settings, body);
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_event(body, draft);
        draft.has_message =
            !draft.reply.text.empty() || std::ranges::any_of(draft.pieces, [](const auto& piece) {
                return text::json_view(piece.second)["functionCall"].is_object();
            });
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const auto candidate = event["candidates"].first();
        for (const text::json_view part : candidate["content"]["parts"].elements()) {
            if (!part["thought"].is_true()) {
                draft.reply.text += part["text"].string();
            }
            keep_part(part, draft);
        }
        add_tokens(candidate["logprobsResult"]["chosenCandidates"], draft);
        if (const auto usage = event["usageMetadata"]) {
            draft.reply.usage = {token_count(usage["promptTokenCount"]) +
                                     token_count(usage["toolUsePromptTokenCount"]),
                                 token_count(usage["candidatesTokenCount"]) +
                                     token_count(usage["thoughtsTokenCount"]),
                                 token_count(usage["cachedContentTokenCount"]), 0,
                                 token_count(usage["thoughtsTokenCount"])};
            draft.note_service_tier(usage["serviceTier"].string());
        }
        if (candidate["continuationToken"]) {
            draft.continuation = candidate["continuationToken"].string();
        }
        const auto blocked = event["promptFeedback"]["blockReason"];
        draft.refused = draft.refused || !blocked.string().empty();
        draft.note_finish_reason(blocked.string().empty() ? candidate["finishReason"] : blocked);
        draft.terminal = !draft.reply.finish_reason.empty();
    }

    json::value finish_turn(reply_draft& draft) const override {
        json::array parts;
        bool is_plain = true;
        for (auto& [place, part] : draft.pieces) {
            is_plain = is_plain && is_bare_text(part);
            if (const auto call = text::json_view(part)["functionCall"]) {
                const std::string id(call["id"].string());
                draft.reply.calls.push_back({id.empty() ? made_up_call_id() : id,
                                             std::string(call["name"].string()),
                                             call["args"] ? call["args"].copy() : json::object()});
            }
            parts.push_back(std::move(part));
        }
        return is_plain ? json::value() : json::value(std::move(parts));
    }

private:
    static json::object turn_of(std::string_view role, json::value parts) {
        json::object holder;
        holder["parts"] = std::move(parts);
        holder["role"] = role;
        return holder;
    }

    static json::array said_parts(const chat_message& turn) {
        json::array parts;
        for (const auto& one : turn.attachments) {
            parts.emplace_back(json::object()).get_object()["inlineData"] =
                json::object{{"mimeType", one.media_type()}, {"data", base64_of(one)}};
        }
        if (!text::trim(turn.text).empty()) {
            parts.emplace_back(json::object()).get_object()["text"] = turn.text;
        }
        return parts;
    }

    /// Adds a part for a call or its result, with the call's id if it came with one.
    static json::object& add_part_about(const tool_call& call, std::string_view kind,
                                        json::array& parts) {
        auto& about = parts.emplace_back(json::object()).get_object()[kind].emplace_object();
        if (!is_made_up_call_id(call.id)) {
            about["id"] = call.id;
        }
        about["name"] = call.name;
        return about;
    }

    static json::value models_parts(const endpoint& to, const chat_message& turn) {
        if (const auto* original = own_original(to, turn)) {
            return *original;
        }
        json::array parts = said_parts(turn);
        for (const auto& call : turn.calls) {
            add_part_about(call, "functionCall", parts)["args"] = sendable_arguments(call);
            // The first call of a turn must be signed, and this is the word for another model's.
            if (&call == turn.calls.data()) {
                parts.back().get_object()["thoughtSignature"] = "skip_thought_signature_validator";
            }
        }
        return parts;
    }

    static json::array result_parts(const request_content& content, std::size_t index) {
        json::array parts;
        for (const auto& [call, result] : content.results(index)) {
            auto& response = add_part_about(*call, "functionResponse", parts)["response"];
            response.emplace_object()[result->is_error ? "error" : "output"] = result->content;
        }
        return parts;
    }

    static json::object config_of(const request_content& content) {
        const model_request& request = *content.settings;
        json::object config;
        set_if_given(config, "maxOutputTokens", content.form.max_tokens);
        set_if_given(config, "temperature", request.temperature);
        set_if_given(config, "topP", request.top_p);
        set_if_given(config, "seed", request.seed);
        set_if_given(config, "stopSequences", request.stop);
        if (request.logprobs) {
            config["responseLogprobs"] = true;
        }
        if (content.form.schema) {
            config["responseMimeType"] = "application/json";
            config["responseJsonSchema"] = nullptr;
        }
        if (request.reasoning == reasoning_effort::none) {
            config["thinkingConfig"].emplace_object()["thinkingBudget"] = 0;
        } else if (request.reasoning) {
            constexpr std::array levels{"", "MINIMAL", "LOW", "MEDIUM", "HIGH", "XHIGH"};
            config["thinkingConfig"].emplace_object()["thinkingLevel"] =
                levels.at(static_cast<std::size_t>(*request.reasoning));
        }
        return config;
    }

    static void write_tools(const model_request& request, json::object& body) {
        if (request.tools.empty()) {
            return;
        }
        auto& holder = body["tools"].emplace_array().emplace_back(json::object()).get_object();
        auto& tools = holder["functionDeclarations"].emplace_array();
        for (const auto& one : request.tools) {
            tools.push_back(declaration_of(one, "parametersJsonSchema"));
        }
        if (request.tool_choice != tool_use::automatic || !request.required_tool.empty()) {
            auto& choice =
                body["toolConfig"].emplace_object()["functionCallingConfig"].emplace_object();
            choice["mode"] = request.tool_choice == tool_use::none ? "NONE" : "ANY";
            if (!request.required_tool.empty()) {
                choice["allowedFunctionNames"].emplace_array().emplace_back(request.required_tool);
            }
        }
    }

    static bool is_bare_text(text::json_view part) {
        return part.members().size() == 1 && part["text"].is_string();
    }

    /// A stream's pieces of text are joined, but never with a part that is signed.
    static void keep_part(text::json_view part, reply_draft& draft) {
        if (!is_bare_text(part)) {
            draft.has_begun = true;
            draft.add_piece(part.copy());
        } else if (!draft.pieces.empty() && is_bare_text(draft.pieces.rbegin()->second)) {
            append_to(draft.pieces.rbegin()->second.at("text"), part["text"].string());
        } else if (!part["text"].string().empty()) {
            draft.add_piece(part.copy());
        }
    }
};

} // namespace

std::string gemini_model_path(const endpoint& to) {
    constexpr std::string_view folder = "models/";
    const auto model =
        std::string_view(to.model).substr(to.model.starts_with(folder) ? folder.size() : 0);
    return text::concat("/v1beta/", folder, http::percent_encode(model));
}

const protocol& gemini_protocol() noexcept {
    static const gemini instance;
    return instance;
}

} // namespace reprise::detail
