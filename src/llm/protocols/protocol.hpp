// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/retry/attempt_record.hpp>

#include "http/message.hpp"
#include "llm/protocols/server_quirks.hpp"
#include "text/json/json_view.hpp"
#include "text/secret.hpp"

namespace reprise::detail {

class protocol;

/// For a local server's penalty on repeating, which punishes an answer for copying from its prompt.
inline constexpr int no_penalty = 1;

/// One model at one server, with all that a request to it needs.
struct endpoint {
    std::string name; ///< `PROVIDER/MODEL`.
    std::string provider;
    std::string model; ///< As the provider knows it.
    const protocol* speaks = nullptr;
    http::url base;
    http::headers headers; ///< The key among them.
    secret key;
    bool structured_output = true;
    const schema_limits* takes = nullptr;
    std::vector<std::string> accepted_reasons{};
    json::object extra{};
    std::shared_ptr<server_quirks> quirks = std::make_shared<server_quirks>();
    bool may_carry_keys = true; ///< False for plain HTTP beyond loopback, unless that is allowed.
    std::string key_advice{};   ///< For a refusal, if the provider's usual key does not go there.

    bool is_openai_itself() const { return base.origin.host.ends_with("api.openai.com"); }

    /// What `original_turn::source` is for its turns.
    std::string source() const;
};

/// A reply as far as it has been read.
struct reply_draft {
    model_reply reply;
    bool has_message = false; ///< A whole reply had the shape of an answer.
    bool refused = false;     ///< Whatever its finish reason says.
    std::string refusal;      ///< The provider's reason, if it gives one.
    std::string continuation; ///< Gemini's token for the rest of the answer.
    json::value error;        ///< An error that came with HTTP 200.
    bool terminal = false;    ///< The last event of a stream was seen.
    bool has_begun = false;   ///< Reasoning or a call has, whatever the text.
    bool is_aside = false;    ///< The text that is coming is no part of the answer.

    /// The model's turn in the protocol's own pieces, by their place in it.
    std::map<std::int64_t, json::value> pieces;

    /// Adds a piece after the others.
    json::value& add_piece(json::value piece);

    /// A later reason does not make good one that was bad.
    void note_finish_reason(text::json_view reason);

    /// Keeps it if it is given.
    void note_service_tier(std::string_view tier);
};

/// What a request says, after feedback and schema have found their places.
struct request_content {
    const model_request* settings;
    std::vector<chat_message> added; ///< The turns after `settings->messages`.
    std::string system;
    request_form form;
    bool stream = false;

    std::size_t turn_count() const noexcept { return settings->messages.size() + added.size(); }
    const chat_message& turn(std::size_t index) const;

    /// The results in a turn, each with its call, in the order of the calls.
    std::vector<std::pair<const tool_call*, const tool_result*>> results(std::size_t index) const;
};

/// One provider's wire format. It has no state and does no I/O.
class protocol {
public:
    virtual ~protocol() = default;

    virtual std::string_view name() const noexcept = 0;

    /// Whether it has a field for this.
    virtual bool has(request_feature /*feature*/) const noexcept { return true; }

    /// What it cannot carry of a request whose features it has.
    virtual std::optional<failure> objection_to(const endpoint& to,
                                                const model_request& request) const = 0;

    /// The path and the query.
    virtual std::string target(const endpoint& to, bool stream) const = 0;

    /// Where the schema of `content.form` belongs, as a JSON Pointer.
    virtual std::string_view schema_pointer() const noexcept = 0;

    /// With null for that schema, if there is one. It may be built in `memory`.
    virtual json::object body(const endpoint& to, const request_content& content,
                              const json::storage_ptr& memory) const = 0;

    /// Reads a whole reply, or one event of a stream.
    virtual void read_reply(text::json_view body, reply_draft& draft) const = 0;
    virtual void read_event(text::json_view event, reply_draft& draft) const = 0;

    /// Makes the reply's calls from the pieces, and returns what must be sent back of them, or
    /// null.
    virtual json::value finish_turn(reply_draft& draft) const = 0;

    /// Whether such a turn is signed together with all that came before it.
    virtual bool binds(const json::value& /*original*/) const { return false; }

    /// How to give the model a larger context window, as the end of a sentence; or empty.
    virtual std::string_view advice_on_window() const noexcept { return {}; }

    /// Where to ask what a model can do, for a server that drops images which it cannot see; or
    /// empty.
    virtual std::string capabilities_target(const endpoint& /*to*/) const { return {}; }
};

const protocol& anthropic_protocol() noexcept;
const protocol& openai_protocol() noexcept;
const protocol& responses_protocol() noexcept;
const protocol& gemini_protocol() noexcept;
const protocol& ollama_protocol() noexcept;

/// `request` must outlive the result.
request_content content_of(const endpoint& to, const model_request& request,
                           std::string_view feedback, request_form form);

/// The JSON of a request to `to`.
json::object request_body(const endpoint& to, const request_content& content);

/// The same as text. `continuation` is empty but for the later parts of an answer.
std::string request_text(const endpoint& to, const request_content& content,
                         std::string_view continuation);

/// Makes a reply fit to go back, where it is signed together with words that the request's next
/// turn will lack: feedback, or a schema in the system prompt.
void keep_signature_valid(const endpoint& to, request_content sent, bool had_feedback,
                          model_reply& reply);

/// A turn as the model of `to` wrote it; null if another did, or if there is no need.
const json::value* own_original(const endpoint& to, const chat_message& turn);

/// `name`, `description` if there is one, and the parameters under `schema_key`.
json::object declaration_of(const tool& declared, std::string_view schema_key);

/// For the protocols that have no mark for an error.
std::string result_text(const tool_result& result);

/// Sets a field if there is a value for it.
template <class Value>
void set_if_given(json::object& body, std::string_view key, const std::optional<Value>& value) {
    if (value) {
        body[key] = *value;
    }
}

/// The same for a list that is not empty.
void set_if_given(json::object& body, std::string_view key, const std::vector<std::string>& texts);

/// Adds to a string that may not be there yet.
void append_to(json::value& string, std::string_view more);

/// What both of OpenAI's protocols lack.
std::optional<failure> objection_of_openai(const endpoint& to, const model_request& request);

/// Their usage, whose two totals have these names.
token_usage usage_of_openai(text::json_view usage, std::string_view input, std::string_view output);

/// Such as `/v1beta/models/MODEL`.
std::string gemini_model_path(const endpoint& to);

/// What a history of attempts shows of the answers in it.
earlier_answers earlier_answers_in(std::span<const attempt_record> history);

/// `path` under the base URL, with the base's query and `query`.
std::string target_under(const http::url& base, std::string_view path, std::string_view query = {});

/// Adds the tokens of a list in OpenAI's or Gemini's form to the reply.
void add_tokens(text::json_view list, reply_draft& draft);

/// A count of tokens that is safe to add up, whatever the server sent.
std::int64_t token_count(text::json_view count) noexcept;

} // namespace reprise::detail
