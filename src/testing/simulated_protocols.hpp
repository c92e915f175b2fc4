// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/testing/loopback_provider.hpp>

#include "text/json_view.hpp"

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

/// Insists on the key and the version, for Anthropic or OpenAI.
void examine_headers(const received_request& request, const std::string& key);

/// Insists that `request.schema` is within the limits of Anthropic, or of OpenAI's strict mode.
void examine_schema(const received_request& request);

/// Fills in the protocol's fields of `request`, and returns the provider's refusal, if any.
std::optional<simulated_reply> examine_request(received_request& request,
                                               const std::string& api_key);

/// The whole body of an answer or an error.
json::value reply_body(const received_request& request, const simulated_reply& reply);

/// The events of a streamed answer, each as it goes on the wire.
std::vector<std::string> reply_events(const received_request& request,
                                      const simulated_reply& reply);

} // namespace reprise::testing
