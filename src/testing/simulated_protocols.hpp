// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/testing/loopback_provider.hpp>

#include "text/json/json_view.hpp"

/// The providers' side of the protocols. It shares no code with the clients, so that it can catch
/// their mistakes.
namespace reprise::testing {

inline std::int64_t simulated_tokens(std::string_view text) {
    return static_cast<std::int64_t>((text.size() + 3) / 4);
}

/// Thrown where a provider would refuse a request.
struct refusal {
    int status;
    std::string message;
};

void insist(bool holds, std::string_view message, int status = 400);
void allow_only(text::json_view object, std::initializer_list<std::string_view> keys);
std::string header_of(const received_request& request, const std::string& name);

/// Gemini takes each field in two spellings, and Google's Python SDK has the other for a few.
std::string in_camel_case(std::string body);

/// Insists on the key, and on Anthropic's version.
void examine_headers(const received_request& request, const std::string& key);

/// Insists that `schema`, unless it is null, is within the limits of Anthropic, or of OpenAI's
/// strict mode.
void examine_schema(const received_request& request, text::json_view schema);

/// Insists on what the protocol does of turns, and fills in `turns`, `prompt` and Chat's `system`.
void examine_turns(text::json_view body, received_request& request);

/// The signature that reasoning gets. Anthropic's covers the first `turns` messages too.
std::string signature_of(std::string_view reasoning, text::json_view body = {},
                         std::size_t turns = 0);

/// What an answer holds, in the protocol's shape: blocks, calls, items or parts.
json::array answer_pieces(const received_request& request, const simulated_reply& reply);

/// The tokens of the answer's text with their logprobs, in the protocol's shape. Empty unless they
/// were asked for.
json::array scored_tokens(const received_request& request, const simulated_reply& reply);

json::value usage_of(const received_request& request, const simulated_reply& reply);
std::string finish_reason_of(const received_request& request, const simulated_reply& reply);

/// Fills in the protocol's fields of `request`, and returns the provider's refusal, if any.
std::optional<simulated_reply> examine_request(received_request& request,
                                               const std::string& api_key);

/// The whole body of an answer or an error.
json::value reply_body(const received_request& request, const simulated_reply& reply);

json::value error_body(const std::string& protocol, int status, std::string_view message);

/// Anything that a `json::value` can be made of.
struct shape_value {
    template <class Value>
    shape_value(Value given) : value(std::move(given)) {}

    json::value value;
};

/// A JSON template with values for its `$1` to `$9`.
json::value filled(std::string_view shape, std::initializer_list<shape_value> values);

/// The events of a streamed answer, each as it goes on the wire.
std::vector<std::string> reply_events(const received_request& request,
                                      const simulated_reply& reply);

} // namespace reprise::testing
