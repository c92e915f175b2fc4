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
