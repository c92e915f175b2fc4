// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>
#include <reprise/retry/attempt_record.hpp>

#include "http/message.hpp"
#include "llm/secret.hpp"
#include "llm/server_habits.hpp"
#include "text/json_view.hpp"

namespace reprise::detail {

class protocol;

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
    std::shared_ptr<server_habits> habits = std::make_shared<server_habits>();

    bool is_openai_itself() const { return base.origin.host.ends_with("api.openai.com"); }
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

    /// A later reason does not make good one that was bad.
    void note_finish_reason(text::json_view reason);
};

/// What a request says, after feedback and schema have found their places.
struct request_content {
    const model_request* settings;
    std::string prompt;
    std::string system;
    request_form form;
    bool stream = false;
};

/// One provider's wire format. It has no state and does no I/O.
class protocol {
public:
    virtual ~protocol() = default;

    /// The path and the query.
    virtual std::string target(const endpoint& to, bool stream) const = 0;

    virtual json::object body(const endpoint& to, const request_content& content) const = 0;

    /// Reads a whole reply, or one event of a stream.
    virtual void read_reply(text::json_view body, reply_draft& draft) const = 0;
    virtual void read_event(text::json_view event, reply_draft& draft) const = 0;
};

const protocol& anthropic_protocol() noexcept;
const protocol& openai_protocol() noexcept;
const protocol& gemini_protocol() noexcept;

/// The JSON of a request to `to`.
json::object request_body(const endpoint& to, const model_request& request,
                          std::string_view feedback, bool stream, request_form form);

/// What a history of attempts shows of the answers in it.
earlier_answers earlier_answers_in(std::span<const attempt_record> history);

/// `path` under the base URL, with the base's query and `query`.
std::string target_under(const http::url& base, std::string_view path, std::string_view query = {});

/// A count of tokens that is safe to add up, whatever the server sent.
std::int64_t token_count(text::json_view count) noexcept;

} // namespace reprise::detail
