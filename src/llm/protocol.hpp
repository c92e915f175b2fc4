// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/backend.hpp>

#include "http/message.hpp"
#include "llm/secret.hpp"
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
};

/// A reply as far as it has been read.
struct reply_draft {
    enum class ending : std::uint8_t { none, finished, truncated, refused, broken };

    model_reply reply;
    ending end = ending::none;
    std::string refusal;   ///< The provider's reason, if it gives one.
    json::value error;     ///< An error that came with HTTP 200.
    bool terminal = false; ///< The last event of a stream was seen.
};

/// What a request says, after feedback and schema have found their places.
struct request_content {
    const model_request* settings;
    std::string prompt;
    std::string system;
    std::optional<json::value> schema; ///< For the provider's structured output.
    bool stream = false;
};

/// One provider's wire format. It has no state and does no I/O.
class protocol {
public:
    virtual ~protocol() = default;

    /// The path and the query.
    virtual std::string target(const endpoint& to, bool stream) const = 0;

    /// The form of `schema` that its structured output takes, if there is one.
    virtual std::optional<json::value> structured_schema(const json::value& schema) const = 0;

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
                          std::string_view feedback, bool stream);

/// `path` under the base URL, with the base's query and `query`.
std::string target_under(const http::url& base, std::string_view path, std::string_view query = {});

/// A count of tokens that is safe to add up, whatever the server sent.
std::int64_t token_count(text::json_view count) noexcept;

} // namespace reprise::detail
