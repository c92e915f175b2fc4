// SPDX-License-Identifier: BSL-1.0

// OpenAI's Chat Completions, and the servers that are compatible with it.

#include "llm/protocols/protocol.hpp"
#include "llm/reply/finish_reasons.hpp"
#include "llm/request/attachments.hpp"
#include "llm/request/request_flaws.hpp"
#include "llm/tool_use/tool_calls.hpp"

#include <set>

namespace reprise::detail {
namespace {

void merge_delta(std::string_view key, const json::value& delta, json::value& whole);

/// The element of a streamed list that `delta` goes on with. Some servers give every call the same
/// index, or none, so that only a new id or name shows a new one.
json::value& element_for(text::json_view delta, json::array& list) {
    for (auto earlier = list.rbegin(); delta.is_object() && earlier != list.rend(); ++earlier) {
        const text::json_view known(*earlier);
        const auto differs = [&](std::string_view key) {
            return !delta[key].string().empty() && !known[key].string().empty() &&
                   delta[key].string() != known[key].string();
        };
        if (known["index"].integer() == delta["index"].integer()) {
            const auto name = delta["function"]["name"].string();
            const auto known_name = known["function"]["name"].string();
            const bool is_placed = delta["index"] || !delta["id"].string().empty();
            const bool names_another =
                !name.empty() && !known_name.empty() && (name != known_name || !is_placed);
            const bool goes_on = (delta["index"] || delta["function"]) && !names_another;
            if (goes_on && !differs("id") && !differs("type")) {
                return *earlier;
            }
            break;
        }
    }
    return list.emplace_back(nullptr);
}

void merge_delta(std::string_view key, const json::value& delta, json::value& whole) {
    if (delta.is_object()) {
        auto& fields = whole.is_object() ? whole.get_object() : whole.emplace_object();
        for (const auto& field : delta.get_object()) {
            merge_delta(field.key(), field.value(), fields[field.key()]);
        }
    } else if (delta.is_array()) {
        auto& list = whole.is_array() ? whole.get_array() : whole.emplace_array();
        for (const auto& element : delta.get_array()) {
            merge_delta({}, element, element_for(element, list));
        }
    } else if (delta.is_string() && !text::is_one_of(key, {"id", "type", "name", "format"})) {
        append_to(whole, delta.get_string());
    } else if (!delta.is_null() && (delta != "" || whole.is_null())) {
        whole = delta;
    }
}

class openai final : public protocol {
public:
    std::string_view name() const noexcept override { return "chat"; }

    std::optional<failure> objection_to(const endpoint& to,
                                        const model_request& request) const override {
        return objection_of_openai(to, request);
    }

    std::string target(const endpoint& to, bool) const override {
        constexpr std::string_view path = "/chat/completions";
        return target_under(to.base, to.base.path.ends_with(path) ? "" : path);
    }

    std::string_view schema_pointer() const noexcept override {
        return "/response_format/json_schema/schema";
    }

    json::object body(const endpoint& to, const request_content& content,
                      const json::storage_ptr& memory) const override {
        const model_request& request = *content.settings;
        json::object body(8, memory);
        body["model"] = to.model;
        // Other servers may refuse a field that they do not know.
        if (to.is_openai_itself()) {
            body["store"] = false;
        }
        auto& messages = body["messages"].emplace_array();
        if (!content.system.empty()) {
            add_message("system", messages) = content.system;
        }
        for (std::size_t i = 0; i < content.turn_count(); ++i) {
            if (content.turn(i).from == chat_role::model) {
                messages.push_back(models_message(to, content.turn(i)));
            } else {
                write_users_turn(content, i, messages);
            }
        }
        set_if_given(body, content.form.limit_name, content.form.max_tokens);
        set_if_given(body, "temperature", request.temperature);
        set_if_given(body, "top_p", request.top_p);
        set_if_given(body, "seed", request.seed);
        set_if_given(body, "stop", request.stop);
        if (request.reasoning) {
            body["reasoning_effort"] = to_string(*request.reasoning);
        }
        if (content.form.schema) {
            auto& format = body["response_format"].emplace_object();
            format["type"] = "json_schema";
            auto& named = format["json_schema"].emplace_object();
            named.reserve(3);
            named["name"] = "answer";
            named["strict"] = true;
            named["schema"] = nullptr;
        }
        if (!content.form.grammar.empty()) {
            body["grammar"] = content.form.grammar;
        }
        if (to.takes->is_grammar && has_schema(request)) {
            body[to.provider == "vllm" ? "repetition_penalty" : "repeat_penalty"] = no_penalty;
        }
        if (request.logprobs) {
            body["logprobs"] = true;
        }
        write_tools(request, body);
        if (content.stream) {
            body["stream"] = true;
            body["stream_options"].emplace_object()["include_usage"] = true;
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        read_choice(body, "message", draft);
        const auto said = body["choices"].first()["message"];
        draft.has_message = said["content"] || !said["tool_calls"].elements().empty();
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const bool is_whole = !event["choices"].first()["delta"] && draft.reply.text.empty();
        read_choice(event, is_whole ? "message" : "delta", draft);
    }

    json::value finish_turn(reply_draft& draft) const override {
        if (draft.pieces.empty()) {
            return nullptr;
        }
        json::object said = std::move(draft.pieces.begin()->second.get_object());
        said["role"] = "assistant";
        said["content"] = draft.reply.text;
        auto* calls = said.contains("tool_calls") ? said["tool_calls"].if_array() : nullptr;
        if (calls != nullptr) {
            std::set<std::string> ids;
            for (json::value& call : *calls) {
                draft.reply.calls.push_back(finish_call(call, ids));
            }
            said["content"] = content_beside_calls(draft.reply.text);
        }
        return said;
    }

private:
    /// Returns the place for its content.
    static json::value& add_message(std::string_view role, json::array& messages) {
        auto& message = messages.emplace_back(json::object(2, messages.storage())).get_object();
        message.emplace("role", role);
        return message["content"];
    }

    static json::value content_beside_calls(std::string_view words) {
        return words.empty() ? json::value() : json::value(words);
    }

    static json::value models_message(const endpoint& to, const chat_message& turn) {
        if (const auto* original = own_original(to, turn)) {
            return *original;
        }
        json::object said{{"role", "assistant"}, {"content", content_beside_calls(turn.text)}};
        json::array calls;
        for (const auto& call : turn.calls) {
            json::object written{{"id", call.id}, {"type", "function"}};
            written["function"] = json::object{
                {"name", call.name}, {"arguments", to_json_text(sendable_arguments(call))}};
            calls.push_back(std::move(written));
        }
        if (!calls.empty()) {
            said["tool_calls"] = std::move(calls);
        }
        return said;
    }

    static void write_users_turn(const request_content& content, std::size_t index,
                                 json::array& messages) {
        const chat_message& turn = content.turn(index);
        for (const auto& [call, result] : content.results(index)) {
            messages.push_back(json::object{
                {"role", "tool"}, {"tool_call_id", call->id}, {"content", result_text(*result)}});
        }
        json::array parts(messages.storage());
        for (const auto& one : turn.attachments) {
            const char* type = is_pdf(one) ? "file" : "image_url";
            json::object part(parts.storage());
            part["type"] = type;
            auto& source = part[type].emplace_object();
            source[is_pdf(one) ? "file_data" : "url"] = data_url_of(one);
            if (is_pdf(one)) {
                source["filename"] = pdf_file_name(one);
            }
            parts.push_back(std::move(part));
        }
        const bool has_words = !text::trim(turn.text).empty();
        if (!parts.empty()) {
            if (has_words) {
                parts.push_back(json::object{{"type", "text"}, {"text", turn.text}});
            }
            add_message("user", messages) = std::move(parts);
        } else if (has_words) {
            add_message("user", messages) = turn.text;
        }
    }

    static void write_tools(const model_request& request, json::object& body) {
        if (request.tools.empty()) {
            return;
        }
        auto& tools = body["tools"].emplace_array();
        for (const auto& one : request.tools) {
            tools.push_back(json::object{{"type", "function"},
                                         {"function", declaration_of(one, "parameters")}});
        }
        if (!request.required_tool.empty()) {
            auto& choice = body["tool_choice"].emplace_object();
            choice["type"] = "function";
            choice["function"].emplace_object()["name"] = request.required_tool;
        } else if (request.tool_choice != tool_use::automatic) {
            body["tool_choice"] = request.tool_choice == tool_use::required ? "required" : "none";
        }
    }

    static tool_call finish_call(json::value& given, std::set<std::string>& ids) {
        auto& call = given.is_object() ? given.get_object() : given.emplace_object();
        std::string id{text::json_view(call["id"]).string()};
        id = id.empty() || !ids.insert(id).second ? made_up_call_id() : id;
        call.erase("index");
        call["id"] = id;
        call["type"] = "function";
        auto& function = call["function"].is_object() ? call["function"].get_object()
                                                      : call["function"].emplace_object();
        std::string called{text::json_view(function["name"]).string()};
        return {std::move(id), std::move(called), settle_arguments(function["arguments"])};
    }

    /// Keeps what is more than words: calls, and the fields that a compatible server wants back.
    static void keep_other_fields(text::json_view said, bool is_whole, reply_draft& draft) {
        for (const auto& [key, value] : said.members()) {
            if (text::is_one_of(
                    key, {"content", "role", "refusal", "annotations", "channel", "index"}) ||
                value.is_null() || value == "" || value == json::array()) {
                continue;
            }
            json::value& kept =
                draft.pieces.try_emplace(0, json::object()).first->second.get_object()[key];
            if (is_whole) {
                kept = value;
            } else {
                merge_delta(key, value, kept);
            }
            draft.has_begun = true;
        }
    }

    static void read_choice(text::json_view body, std::string_view part, reply_draft& draft) {
        const auto choice = body["choices"].first();
        const auto said = choice[part];
        const auto content = said["content"];
        draft.reply.text += content.string();
        if (content && !content.is_string() && !content.is_array()) {
            // Some servers hand on a JSON answer parsed.
            draft.reply.text += to_json_text(*content.get());
        }
        for (const text::json_view piece : content.elements()) {
            if (!text::contains_any(piece["type"].string(), {"think", "reasoning"})) {
                draft.reply.text += piece["text"].string();
            }
            draft.has_begun = true;
        }
        add_tokens(choice["logprobs"]["content"], draft);
        keep_other_fields(said, part == "message", draft);
        draft.refusal += said["refusal"].string();
        if (choice["error"]) {
            draft.error = choice["error"].copy();
        }
        if (const auto usage = body["usage"] ? body["usage"] : body["x_groq"]["usage"]) {
            draft.reply.usage = usage_of_openai(usage, "prompt_tokens", "completion_tokens");
        }
        draft.note_service_tier(body["service_tier"].string());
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

std::optional<failure> objection_of_openai(const endpoint& to, const model_request& request) {
    // OpenRouter caches for these only what is marked in a form of its own.
    const bool needs_marks = to.provider == "openrouter" &&
                             (to.model.starts_with("anthropic/") || to.model.starts_with("qwen/"));
    if (request.cache == prompt_cache::hour ||
        (needs_marks && request.cache != prompt_cache::unasked)) {
        return refused_field("cache", to.name + " does not support this setting; try it in extra");
    }
    constexpr std::size_t fifty_megabytes = 66'666'668;
    return attachment_limits{to.provider, "jpeg, png, gif, webp", SIZE_MAX, fifty_megabytes}
        .objection_to(request);
}

token_usage usage_of_openai(text::json_view usage, std::string_view input,
                            std::string_view output) {
    const auto details_of = [&](std::string_view total) {
        for (const auto& member : usage.members()) {
            if (const std::string_view key = member.key();
                key.starts_with(total) && key.substr(total.size()) == "_details") {
                return text::json_view(member.value());
            }
        }
        return text::json_view();
    };
    const auto of_input = details_of(input);
    const std::int64_t read = token_count(usage[input]);
    // Some servers count reasoning in the total alone, and gateways have their own names for
    // writes.
    const std::int64_t rest = read > 0 ? token_count(usage["total_tokens"]) - read : 0;
    token_usage counted{read, std::max(token_count(usage[output]), rest),
                        token_count(of_input["cached_tokens"]),
                        std::max({token_count(of_input["cache_write_tokens"]),
                                  token_count(of_input["cache_creation_tokens"]),
                                  token_count(usage["cache_creation_input_tokens"])}),
                        token_count(details_of(output)["reasoning_tokens"])};
    counted.cache_write_1h_tokens =
        token_count(of_input["cache_creation_token_details"]["ephemeral_1h_input_tokens"]);
    return counted;
}

const protocol& openai_protocol() noexcept {
    static const openai instance;
    return instance;
}

} // namespace reprise::detail
