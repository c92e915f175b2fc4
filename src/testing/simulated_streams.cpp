// SPDX-License-Identifier: BSL-1.0

// Streamed answers in each provider's shape.

#include "testing/simulated_protocols.hpp"

#include "text/utf8.hpp"

namespace reprise::testing {
namespace {

/// Pieces of about eight bytes, cut between characters.
std::vector<std::string_view> small_pieces(std::string_view rest) {
    std::vector<std::string_view> pieces;
    while (!rest.empty()) {
        std::size_t length = 0;
        while (length < std::min<std::size_t>(8, rest.size())) {
            length += std::max<std::size_t>(text::character_length(rest.substr(length)), 1);
        }
        pieces.push_back(rest.substr(0, length));
        rest.remove_prefix(length);
    }
    return pieces;
}

class stream_writer {
public:
    stream_writer(const received_request& request, const simulated_reply& reply)
        : request_(&request), reply_(&reply), pieces_(answer_pieces(request, reply)) {}

    std::vector<std::string> run() && {
        using ending = simulated_reply::ending;
        const std::string& protocol = request_->protocol;
        const std::map<std::string, void (stream_writer::*)()> writers{
            {"anthropic", &stream_writer::write_anthropic},
            {"openai", &stream_writer::write_chat},
            {"responses", &stream_writer::write_responses},
            {"gemini", &stream_writer::write_gemini}};
        (this->*writers.at(protocol))();
        if (reply_->end == ending::error_in_stream || reply_->end == ending::endless_pings) {
            events_.resize(end_of_text_);
        } else if (reply_->end == ending::no_last_event) {
            // OpenAI's stream is whole from its finish reason on.
            events_.resize(protocol == "openai" ? end_of_text_ : events_.size() - 1);
        }
        if (reply_->end == ending::error_in_stream) {
            write_error();
        }
        return std::move(events_);
    }

private:
    void add(const json::value& event) {
        const auto name = text::json_view(event)["type"].string();
        events_.push_back(text::concat(name.empty() ? "" : text::concat("event: ", name, "\n"),
                                       "data: ", to_json_text(event),
                                       request_->protocol == "gemini" ? "\r\n\r\n" : "\n\n"));
    }

    /// An event for each small piece of `whole`, which is `$1`; `$2` is `index`.
    void add_each(std::string_view shape, std::string_view whole, std::size_t index = 0) {
        for (const auto piece : small_pieces(whole)) {
            add(filled(shape, {piece, index}));
        }
        end_of_text_ = events_.size();
    }

    void add_tokens(std::string_view shape) {
        for (const auto& token : scored_tokens(*request_, *reply_)) {
            add(filled(shape, {token}));
        }
    }

    void write_error() {
        const json::value error = error_body(request_->protocol, 529, "Overloaded");
        if (request_->protocol == "gemini") {
            events_.push_back(to_json_text(error) + "\n");
        } else if (request_->protocol == "responses") {
            add(json::object{
                {"type", "error"}, {"code", "server_error"}, {"message", "Overloaded"}});
        } else {
            add(error);
        }
    }

    void write_anthropic() {
        json::value usage = usage_of(*request_, *reply_);
        json::object at_end;
        for (const char* late : {"output_tokens", "output_tokens_details"}) {
            at_end[late] = usage.at(late);
            usage.get_object().erase(late);
        }
        add(filled(R"({"type":"message_start","message":{"content":[],"usage":$1}})", {usage}));
        auto call = reply_->calls.begin();
        for (std::size_t i = 0; i < pieces_.size(); ++i) {
            const text::json_view block(pieces_[i]);
            json::object empty = pieces_[i].get_object();
            for (auto& [key, value] : empty) {
                value = text::is_one_of(key, {"text", "thinking", "signature"}) ? "" : value;
                value = key == "input" ? json::object() : value;
            }
            add(filled(R"({"type":"content_block_start","index":$1,"content_block":$2})",
                       {i, empty}));
            add(json::object{{"type", "ping"}});
            const auto add_deltas = [&](std::string_view type, std::string_view field,
                                        std::string_view whole) {
                add_each(
                    text::concat(R"({"type":"content_block_delta","index":$2,"delta":{"type":")",
                                 type, R"(_delta",")", field, R"(":$1}})"),
                    whole, i);
            };
            for (const char* field : {"text", "thinking"}) {
                add_deltas(field, field, block[field].string());
            }
            if (block["signature"]) {
                add(filled(R"({"type":"content_block_delta","index":$1,)"
                           R"("delta":{"type":"signature_delta","signature":$2}})",
                           {i, block["signature"].string()}));
            }
            if (block["input"]) {
                add_deltas("input_json", "partial_json", call++->second);
            }
            add(filled(R"({"type":"content_block_stop","index":$1})", {i}));
        }
        add(filled(R"({"type":"message_delta","delta":{"stop_reason":$1},"usage":$2})",
                   {finish_reason_of(*request_, *reply_), at_end}));
        add(json::object{{"type", "message_stop"}});
    }

    void write_chat() {
        const auto with_delta = [](std::string_view delta) {
            return text::concat(R"({"choices":[{"index":0,"delta":)", delta,
                                R"(,"finish_reason":null}]})");
        };
        add(filled(R"({"choices":[]})", {}));
        add(filled(with_delta(R"({"role":"assistant"})"), {}));
        add_each(with_delta(R"({"reasoning_content":$1})"), reply_->reasoning);
        add_each(with_delta(R"({"content":$1})"), reply_->text);
        for (std::size_t i = 0; i < pieces_.size(); ++i) {
            add(filled(with_delta(R"({"tool_calls":[{"index":$1,"id":$2,"type":"function",)"
                                  R"("function":{"name":$3,"arguments":""}}]})"),
                       {i, pieces_[i].at("id"), reply_->calls[i].first}));
            add_each(with_delta(R"({"tool_calls":[{"index":$2,"function":{"arguments":$1}}]})"),
                     reply_->calls[i].second, i);
        }
        add_tokens(R"({"choices":[{"index":0,"delta":{},"logprobs":{"content":[$1]}}]})");
        add(filled(R"({"choices":[{"index":0,"delta":{},"finish_reason":$1}]})",
                   {finish_reason_of(*request_, *reply_)}));
        add(filled(R"({"choices":[],"usage":$1})", {usage_of(*request_, *reply_)}));
        events_.emplace_back("data: [DONE]\n\n");
    }

    void write_responses() {
        add(filled(R"({"type":"response.created","response":{"status":"in_progress","output":[]}})",
                   {}));
        for (std::size_t i = 0; i < pieces_.size(); ++i) {
            const text::json_view item(pieces_[i]);
            add(filled(
                R"({"type":"response.output_item.added","output_index":$1,"item":{"type":$2,"id":$3}})",
                {i, item["type"].string(), item["id"].string()}));
            add_each(R"({"type":"response.output_text.delta","output_index":$2,"delta":$1})",
                     item["content"].first()["text"].string(), i);
            add_each(
                R"({"type":"response.function_call_arguments.delta","output_index":$2,"delta":$1})",
                item["arguments"].string(), i);
            add(filled(R"({"type":"response.output_item.done","output_index":$1,"item":$2})",
                       {i, pieces_[i]}));
        }
        add_tokens(R"({"type":"response.output_text.delta","delta":"","logprobs":[$1]})");
        const json::value whole = reply_body(*request_, *reply_);
        add(filled(R"({"type":$1,"response":$2})",
                   {text::concat("response.", whole.at("status").get_string()), whole}));
    }

    void write_gemini() {
        constexpr std::string_view with_text =
            R"({"candidates":[{"content":{"role":"model","parts":[{"text":$1}]}}]})";
        constexpr std::string_view with_part =
            R"({"candidates":[{"content":{"role":"model","parts":[$1]}}]})";
        if (reply_->reasoning.empty() && reply_->calls.empty()) {
            add(filled(with_part, {json::object{{"text", "Hm."}, {"thought", true}}}));
        }
        for (json::value& part : pieces_) {
            if (const text::json_view view(part); view["text"] && !view["thought"]) {
                add_each(with_text, view["text"].string());
                part.at("text") = ""; // A signature comes last, on a part of its own.
            }
            if (part.get_object().size() > 1 || !part.get_object().contains("text")) {
                add(filled(with_part, {part}));
            }
        }
        end_of_text_ = events_.size();
        add_tokens(R"({"candidates":[{"logprobsResult":{"chosenCandidates":[$1]}}]})");
        add(filled(R"({"candidates":[{"finishReason":$1}],"usageMetadata":$2})",
                   {finish_reason_of(*request_, *reply_), usage_of(*request_, *reply_)}));
    }

    const received_request* request_;
    const simulated_reply* reply_;
    json::array pieces_;
    std::vector<std::string> events_;
    std::size_t end_of_text_ = 0;
};

} // namespace

std::vector<std::string> reply_events(const received_request& request,
                                      const simulated_reply& reply) {
    return stream_writer(request, reply).run();
}

} // namespace reprise::testing
