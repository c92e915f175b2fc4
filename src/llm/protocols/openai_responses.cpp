// SPDX-License-Identifier: BSL-1.0

// OpenAI's Responses. Nothing is stored at the provider: each request has the whole conversation.

#include "llm/protocols/protocol.hpp"
#include "llm/request/attachments.hpp"
#include "llm/tool_use/tool_calls.hpp"

namespace reprise::detail {
namespace {

class openai_responses final : public protocol {
public:
    std::string_view name() const noexcept override { return "responses"; }

    bool has(request_feature feature) const noexcept override {
        return feature != request_feature::stop && feature != request_feature::seed;
    }

    std::optional<failure> objection_to(const endpoint& to,
                                        const model_request& request) const override {
        return objection_of_openai(to, request);
    }

    std::string target(const endpoint& to, bool) const override {
        constexpr std::string_view path = "/responses";
        return target_under(to.base, to.base.path.ends_with(path) ? "" : path);
    }

    std::string_view schema_pointer() const noexcept override { return "/text/format/schema"; }

    json::object body(const endpoint& to, const request_content& content,
                      const json::storage_ptr& /*memory*/) const override {
        const model_request& request = *content.settings;
        json::object body;
        body["model"] = to.model;
        body["store"] = false;
        auto& items = body["input"].emplace_array();
        for (std::size_t i = 0; i < content.turn_count(); ++i) {
            if (content.turn(i).from == chat_role::model) {
                write_models_turn(to, content.turn(i), items);
            } else {
                write_users_turn(content, i, items);
            }
        }
        if (!content.system.empty()) {
            body["instructions"] = content.system;
        }
        set_if_given(body, "max_output_tokens", content.form.max_tokens);
        set_if_given(body, "temperature", request.temperature);
        set_if_given(body, "top_p", request.top_p);
        if (request.reasoning) {
            body["reasoning"].emplace_object()["effort"] = to_string(*request.reasoning);
        }
        if (content.form.schema) {
            body["text"].emplace_object()["format"] = json::object{
                {"type", "json_schema"}, {"name", "answer"}, {"strict", true}, {"schema", nullptr}};
        }
        if (request.logprobs) {
            body["include"].emplace_array().emplace_back("message.output_text.logprobs");
        }
        write_tools(request, body);
        if (content.stream) {
            body["stream"] = true;
        }
        return body;
    }

    void read_reply(text::json_view body, reply_draft& draft) const override {
        const auto output = body["output"].elements();
        if (!output.empty()) {
            draft.pieces.clear();
        }
        for (const auto& item : output) {
            draft.add_piece(item);
        }
        // What has been streamed stands: the listener has had it.
        if (draft.reply.text.empty() && draft.refusal.empty()) {
            for (const auto& [place, item] : draft.pieces) {
                read_words(item, draft);
            }
        }
        draft.has_message = !draft.pieces.empty();
        draft.refused = !draft.refusal.empty();
        draft.reply.usage = usage_of_openai(body["usage"], "input_tokens", "output_tokens");
        draft.note_service_tier(body["service_tier"].string());
        const auto reason = body["incomplete_details"]["reason"];
        draft.note_finish_reason(reason ? reason : body["status"]);
    }

    void read_event(text::json_view event, reply_draft& draft) const override {
        const auto type = event["type"].string();
        if (type == "response.output_text.delta") {
            draft.reply.text += draft.is_aside ? "" : event["delta"].string();
            add_tokens(draft.is_aside ? text::json_view() : event["logprobs"], draft);
        } else if (type == "response.refusal.delta") {
            draft.refusal += event["delta"].string();
        } else if (type == "response.output_item.added") {
            draft.is_aside = is_commentary(event["item"]);
            draft.has_begun =
                draft.has_begun || draft.is_aside || event["item"]["type"].string() != "message";
        } else if (type == "response.output_item.done") {
            draft.add_piece(event["item"].copy());
        } else if (text::is_one_of(
                       type, {"response.completed", "response.incomplete", "response.failed"})) {
            read_reply(event["response"], draft);
            if (draft.reply.finish_reason.empty()) {
                draft.reply.finish_reason = type.substr(type.find('.') + 1);
            }
            draft.error = event["response"]["error"].copy();
            draft.terminal = true;
        }
    }

    json::value finish_turn(reply_draft& draft) const override {
        json::array items;
        bool is_plain = true;
        for (auto& [place, item] : draft.pieces) {
            const text::json_view view(item);
            is_plain = is_plain && view["type"].string() == "message" && !view["phase"];
            if (view["type"].string() == "function_call") {
                const std::string id(view["call_id"].string());
                auto& call = draft.reply.calls.emplace_back();
                call.id = id.empty() ? made_up_call_id() : id;
                call.name = view["name"].string();
                call.arguments = settle_arguments(item.get_object()["arguments"]);
                item.get_object()["call_id"] = call.id;
            }
            items.push_back(std::move(item));
        }
        return is_plain ? json::value() : json::value(std::move(items));
    }

private:
    static bool is_commentary(text::json_view item) {
        return item["phase"].string() == "commentary";
    }

    static void read_words(text::json_view item, reply_draft& draft) {
        if (item["type"].string() != "message" || is_commentary(item)) {
            return;
        }
        for (const text::json_view part : item["content"].elements()) {
            draft.reply.text += part["type"].string() == "output_text" ? part["text"].string() : "";
            draft.refusal += part["refusal"].string();
            add_tokens(part["logprobs"], draft);
        }
    }

    static void write_models_turn(const endpoint& to, const chat_message& turn,
                                  json::array& items) {
        if (const auto* original = own_original(to, turn)) {
            std::ranges::copy(text::json_view(*original).elements(), std::back_inserter(items));
            return;
        }
        if (!text::trim(turn.text).empty()) {
            items.push_back(
                json::object{{"type", "message"}, {"role", "assistant"}, {"content", turn.text}});
        }
        for (const auto& call : turn.calls) {
            items.push_back(json::object{{"type", "function_call"},
                                         {"call_id", call.id},
                                         {"name", call.name},
                                         {"arguments", to_json_text(sendable_arguments(call))}});
        }
    }

    static void write_users_turn(const request_content& content, std::size_t index,
                                 json::array& items) {
        const chat_message& turn = content.turn(index);
        for (const auto& [call, result] : content.results(index)) {
            items.push_back(json::object{{"type", "function_call_output"},
                                         {"call_id", call->id},
                                         {"output", result_text(*result)}});
        }
        json::array parts;
        for (const auto& one : turn.attachments) {
            parts.push_back(is_pdf(one) ? json::object{{"type", "input_file"},
                                                       {"filename", pdf_file_name(one)},
                                                       {"file_data", data_url_of(one)}}
                                        : json::object{{"type", "input_image"},
                                                       {"image_url", data_url_of(one)},
                                                       {"detail", "auto"}});
        }
        if (!text::trim(turn.text).empty()) {
            parts.push_back(json::object{{"type", "input_text"}, {"text", turn.text}});
        }
        if (!parts.empty()) {
            items.emplace_back(json::object{{"role", "user"}}).get_object()["content"] =
                std::move(parts);
        }
    }

    static void write_tools(const model_request& request, json::object& body) {
        if (request.tools.empty()) {
            return;
        }
        auto& tools = body["tools"].emplace_array();
        for (const auto& one : request.tools) {
            json::object declared = declaration_of(one, "parameters");
            declared["type"] = "function";
            declared["strict"] = false; // Else the server makes every optional field required.
            tools.push_back(std::move(declared));
        }
        if (!request.required_tool.empty()) {
            body["tool_choice"] =
                json::object{{"type", "function"}, {"name", request.required_tool}};
        } else if (request.tool_choice != tool_use::automatic) {
            body["tool_choice"] = request.tool_choice == tool_use::required ? "required" : "none";
        }
    }
};

} // namespace

const protocol& responses_protocol() noexcept {
    static const openai_responses instance;
    return instance;
}

} // namespace reprise::detail
