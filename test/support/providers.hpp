// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm.hpp>
#include <reprise/testing.hpp>

#include "support/coroutines.hpp"

namespace reprise::test {

using testing::loopback_provider;
using testing::received_request;
using testing::simulated_reply;
using script = std::vector<simulated_reply>;

inline constexpr std::array all_protocols{"anthropic/m", "openai/m", "gemini/m"};

/// As `received_request::protocol` names them.
inline constexpr std::array wire_protocols{"anthropic", "openai", "responses", "gemini"};

inline model model_speaking(const model_client& client, std::string_view protocol) {
    model_options options;
    options.api = protocol == "responses" ? openai_api::responses : openai_api::chat;
    return client.model(text::concat(protocol == "responses" ? "openai" : protocol, "/m"), options);
}

/// Runs `check` for each protocol, whole and streamed.
inline void
on_every_wire(const std::function<void(const std::string& protocol, bool stream)>& check) {
    for (const std::string protocol : wire_protocols) {
        for (const bool stream : {false, true}) {
            BOOST_TEST_CONTEXT(protocol << (stream ? ", streamed" : "")) {
                check(protocol, stream);
            }
        }
    }
}

/// The starts of files, which is all that their types are told by.
inline const std::string png_bytes("\x89PNG\r\n\x1A\n\0\0\0\rIHDR scan", 21);
inline const std::string pdf_bytes = "%PDF-1.7\ninvoice\n%%EOF\n";

/// An answer in OpenAI's Chat protocol, with just these tokens.
inline simulated_reply billed(std::string_view answer, int input_tokens = 10,
                              int output_tokens = 100) {
    return simulated_reply::raw(
        200, text::concat(R"({"choices": [{"finish_reason": "stop", "message": {"content": )",
                          to_json_text(json::string(answer)), R"(}}], "usage": {"prompt_tokens": )",
                          std::to_string(input_tokens), R"(, "completion_tokens": )",
                          std::to_string(output_tokens), "}}"));
}

inline std::string turns_of(const received_request& request) {
    return text::join(request.turns, " | ");
}

inline network_options with_variables(network_options options,
                                      std::map<std::string, std::string> changed) {
    options.variables = [usual = options.variables,
                         changed = std::move(changed)](const std::string& name) {
        return changed.contains(name) ? changed.at(name) : usual(name);
    };
    return options;
}

/// Real sockets, with the waits of loops and gates on the manual clock.
struct provider_fixture : loop_fixture {
    model_request request{"List the terms."};

    model model_at(const network_options& network, std::string_view name = "openai/m") {
        return model_client(context.get_executor(), network, time).model(name);
    }

    model model_in(const loopback_provider& provider, std::string_view protocol) {
        return model_speaking(model_client(context.get_executor(), provider.network(), time),
                              protocol);
    }

    outcome<model_reply> call(const model& asked) { return run(asked.try_call(request)); }

    /// `kind: message`, or `answered: text`.
    std::string told(const model& asked) {
        const auto reply = call(asked);
        return reply ? "answered: " + reply->text
                     : text::concat(to_string(reply.error().kind), ": ", reply.error().message);
    }

    answer<json::value> ask_text(const model& asked, const retry_policy& under) {
        return run(ask_json(asked, request, validator::plain_text(),
                            under.on_exhaustion(exhaustion::skip), trace));
    }
};

} // namespace reprise::test
