// SPDX-License-Identifier: BSL-1.0

// What the real providers refuse in a conversation.

#include "testing/simulated_protocols.hpp"

#include "text/json/json_reader.hpp"

#include <openssl/evp.h>

namespace reprise::testing {
namespace {

/// A message as it is signed: a mark for the cache changes nothing.
std::string signed_form(text::json_view message) {
    std::string form(message["role"].string());
    form += message["content"].string();
    for (const text::json_view block : message["content"].elements()) {
        for (const auto& [key, value] : block.members()) {
            if (key == "text") {
                form += text::json_view(value).string();
            } else if (key != "cache_control" && key != "type") {
                form += to_json_text(value);
            }
        }
    }
    return form;
}

/// Follows the turns of a request, whatever its protocol.
class turn_examiner {
public:
    turn_examiner(text::json_view body, received_request& request)
        : body_(body), request_(&request) {}

    void run() {
        const std::string& protocol = request_->protocol;
        const char* key = protocol == "responses" ? "input" : "messages";
        const auto turns = body_[protocol == "gemini" ? "contents" : key].elements();
        insist(!turns.empty(), "a request needs at least one turn");
        for (std::size_t i = 0; i < turns.size(); ++i) {
            if (protocol == "anthropic") {
                read_anthropic(turns[i], i);
            } else if (protocol == "gemini") {
                read_gemini(turns[i]);
            } else if (protocol == "openai") {
                read_chat(turns[i]);
            } else {
                read_responses(turns[i], i + 1 < turns.size() ? turns[i + 1] : text::json_view());
            }
        }
        insist_on_results();
        insist(is_users_ || protocol == "openai" || protocol == "responses",
               "the last turn must be the user's");
    }

private:
    void note(std::string_view kind, std::string_view what) {
        request_->turns.push_back(text::concat(kind, ": ", what));
    }

    void insist_on_results() const {
        insist(open_.empty(), "each tool call must be followed at once by its result");
    }

    void begin_turn(std::string_view role, std::string_view models_role) {
        insist(role == "user" || role == models_role, text::concat("unknown role: ", role));
        is_users_ = role == "user";
        if (!is_users_) {
            insist_on_results();
        }
    }

    void words(std::string_view said) {
        insist(!text::trim(said).empty(), "a message may not be empty");
        if (is_users_) {
            insist_on_results();
            request_->prompt = said;
        }
        note(is_users_ ? "user" : "model", said);
    }

    void file(std::string_view type, std::string_view encoded) {
        const std::map<std::string_view, std::string_view> marks{
            {"image/png", "PNG"},        {"image/jpeg", "\xFF\xD8"}, {"image/gif", "GIF8"},
            {"image/webp", "WEBP"},      {"image/heic", "ftyp"},     {"image/heif", "ftyp"},
            {"application/pdf", "%PDF-"}};
        const bool gemini = request_->protocol == "gemini";
        insist(is_users_ && marks.contains(type) &&
                   !type.starts_with(gemini ? "image/gif" : "image/hei"),
               text::concat("unsupported media type: ", type));
        std::string bytes(encoded.size(), '\0');
        const int size = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                                         reinterpret_cast<const unsigned char*>(encoded.data()),
                                         static_cast<int>(encoded.size()));
        insist(size > 0, "the data is not base64");
        insist(text::contains(std::string_view(bytes).substr(0, 1024), marks.at(type)),
               "the data does not match its media type");
        insist(request_->protocol != "anthropic" || type.ends_with("pdf") ||
                   encoded.size() <= 10'000'000,
               "the image exceeds 10 MB");
        insist_on_results();
        note("file", type);
    }

    void file_at(std::string_view url) {
        const auto mark = url.find(";base64,");
        insist(url.starts_with("data:") && mark != std::string_view::npos,
               "only data URLs are simulated");
        file(url.substr(5, mark - 5), url.substr(mark + 8));
    }

    void call(std::string_view id, std::string_view name, text::json_view arguments) {
        // OpenAI's own service takes any text, but the servers that copy it do not.
        const json::value read =
            arguments.is_string()
                ? text::read_json(arguments.string()).value.value_or(json::value())
                : arguments.copy();
        insist(!is_users_ && !id.empty() && read.is_object(),
               "a tool call needs an id and arguments");
        open_.emplace_back(id);
        note("call", text::concat(name, " ", to_json_text(read)));
    }

    void result(std::string_view id, std::string_view content, bool is_error) {
        const auto found = std::ranges::find(open_, id);
        insist(found != open_.end(),
               text::concat("the tool result for ", id, " has no call before it"));
        open_.erase(found);
        note(is_error ? "error" : "result", content);
    }

    void unmarked_result(std::string_view id, std::string_view content) {
        constexpr std::string_view lead = "Error: ";
        const bool is_error = content.starts_with(lead);
        result(id, content.substr(is_error ? lead.size() : 0), is_error);
    }

    void read_anthropic(text::json_view turn, std::size_t index) {
        allow_only(turn, {"role", "content"});
        begin_turn(turn["role"].string(), "assistant");
        if (turn["content"].elements().empty()) {
            words(turn["content"].string());
        }
        bool has_thought = false;
        for (const text::json_view block : turn["content"].elements()) {
            const auto type = block["type"].string();
            if (type == "thinking") {
                insist(block["signature"].string() ==
                           signature_of(block["thinking"].string(), body_, index),
                       "Invalid signature in thinking block");
                has_thought = true;
            } else if (type == "redacted_thinking") {
                insist(block["data"].is_string(), "redacted_thinking needs its data");
            } else if (type == "tool_use") {
                allow_only(block, {"type", "id", "name", "input", "cache_control"});
                const auto id = block["id"].string();
                insist(std::ranges::all_of(id, [](char c) { return text::is_word(c) || c == '-'; }),
                       "tool_use.id has a character that is not allowed");
                insist(has_thought || !id.starts_with("toolu_thought"),
                       "a thinking block must come back with its tool_use");
                call(id, block["name"].string(), block["input"]);
            } else if (type == "tool_result") {
                result(block["tool_use_id"].string(), block["content"].string(),
                       block["is_error"].is_true());
            } else if (type == "image" || type == "document") {
                insist(block["source"]["media_type"].string().starts_with("image") ==
                           (type == "image"),
                       "the media type is not that of the block");
                file(block["source"]["media_type"].string(), block["source"]["data"].string());
            } else {
                insist(type == "text", text::concat("unknown block: ", type));
                words(block["text"].string());
            }
        }
        if (is_users_) {
            insist_on_results();
        }
    }

    void read_chat(text::json_view turn) {
        allow_only(turn, {"role", "content", "tool_calls", "tool_call_id", "reasoning_content"});
        const auto role = turn["role"].string();
        if (role == "system" || role == "developer") {
            request_->system = turn["content"].string();
            return;
        }
        if (role == "tool") {
            unmarked_result(turn["tool_call_id"].string(), turn["content"].string());
            return;
        }
        begin_turn(role, "assistant");
        if (turn["content"].elements().empty() && (turn["content"] || !turn["tool_calls"])) {
            words(turn["content"].string());
        }
        for (const text::json_view part : turn["content"].elements()) {
            if (part["type"].string() == "text") {
                words(part["text"].string());
            } else {
                insist(part["image_url"] || part["file"]["filename"], "unknown part");
                file_at(
                    (part["file"] ? part["file"]["file_data"] : part["image_url"]["url"]).string());
            }
        }
        for (const text::json_view one : turn["tool_calls"].elements()) {
            allow_only(one, {"id", "type", "function"});
            insist(one["function"]["arguments"].is_string(), "arguments must be a string");
            call(one["id"].string(), one["function"]["name"].string(),
                 one["function"]["arguments"]);
        }
    }

    void read_responses(text::json_view item, text::json_view next) {
        const auto type = item["type"].string();
        if (type == "reasoning") {
            insist(item["encrypted_content"].string() ==
                       signature_of(item["summary"].first()["text"].string()),
                   "the encrypted content could not be verified");
            insist(next["id"].is_string(), "a reasoning item needs the item that followed it");
        } else if (type == "function_call") {
            is_users_ = false;
            insist(item["arguments"].is_string(), "arguments must be a string");
            call(item["call_id"].string(), item["name"].string(), item["arguments"]);
        } else if (type == "function_call_output") {
            unmarked_result(item["call_id"].string(), item["output"].string());
        } else {
            begin_turn(item["role"].string(), "assistant");
            if (item["content"].elements().empty()) {
                words(item["content"].string());
            }
            for (const text::json_view part : item["content"].elements()) {
                if (part["type"].string() == (is_users_ ? "input_text" : "output_text")) {
                    words(part["text"].string());
                } else {
                    insist(part["image_url"] || part["filename"], "unknown part");
                    file_at(part[part["filename"] ? "file_data" : "image_url"].string());
                }
            }
        }
    }

    void read_gemini(text::json_view turn) {
        begin_turn(turn["role"].string(), "model");
        insist(!turn["parts"].elements().empty(), "contents.parts must not be empty");
        std::string thoughts;
        const auto id_of = [](text::json_view about) {
            return about[about["id"] ? "id" : "name"].string();
        };
        for (const text::json_view part : turn["parts"].elements()) {
            const auto signature = part["thoughtSignature"].string();
            insist(text::is_one_of(
                       signature, {"", "skip_thought_signature_validator", signature_of(thoughts)}),
                   "Corrupted thought signature");
            if (part["thought"].is_true()) {
                thoughts += part["text"].string();
            } else if (const auto made = part["functionCall"]) {
                insist(!open_.empty() || !signature.empty(),
                       "Function call is missing a thought_signature");
                call(id_of(made), made["name"].string(), made["args"]);
            } else if (const auto told = part["functionResponse"]) {
                const bool is_error = static_cast<bool>(told["response"]["error"]);
                insist(told["response"].is_object() && (open_.empty() || open_[0] == id_of(told)),
                       "function responses must be objects, in the order of the calls");
                result(id_of(told), told["response"][is_error ? "error" : "output"].string(),
                       is_error);
            } else if (const auto data = part["inlineData"]) {
                file(data["mimeType"].string(),
                     text::replace_all(text::replace_all(data["data"].string(), "-", "+"), "_",
                                       "/"));
            } else if (signature.empty() || !part["text"].string().empty()) {
                words(part["text"].string());
            }
        }
        if (is_users_) {
            insist_on_results();
        }
    }

    text::json_view body_;
    received_request* request_;
    bool is_users_ = false;
    std::vector<std::string> open_; // The calls that have no result yet.
};

} // namespace

std::string signature_of(std::string_view reasoning, text::json_view body, std::size_t turns) {
    std::string covered(reasoning);
    covered += body["system"].is_array() ? body["system"].first()["text"].string()
                                         : body["system"].string();
    for (const auto& message : body["messages"].elements().first(turns)) {
        covered += signed_form(message);
    }
    return text::hex_digits(std::hash<std::string>()(covered));
}

void examine_turns(text::json_view body, received_request& request) {
    turn_examiner(body, request).run();
}

} // namespace reprise::testing
