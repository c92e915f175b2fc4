// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/numbered_jobs.hpp"

#include <atomic>

namespace reprise::test {

/// Jobs whose calls cost a cent each. The answer to `N` is `{"n": N, "call": K}`, for the Kth call.
struct paid_fixture : numbered_jobs_fixture {
    std::atomic<int> calls = 0;
    std::atomic<int> hangs_at = 0;
    loopback_provider provider{[this](const received_request& asked) {
        const int call = ++calls;
        simulated_reply reply =
            billed(text::concat(R"({"n": )", std::to_string(std::stoi(asked.prompt)),
                                R"(, "call": )", std::to_string(call), "}"));
        if (call == hangs_at) {
            reply.delay = 1h;
            folder.write("hanging", "");
        }
        return reply;
    }};

    paid_fixture() { use(provider); }

    std::string priced(int items, int at_once, std::string_view more,
                       std::string_view llm = "") const {
        return "prices: {openai/a: {input: 0, output: 100}}\n" +
               asking(items, at_once, more, text::concat("max_tokens: 100, ", llm));
    }

    /// Since it was last asked.
    int new_calls() { return calls - std::exchange(counted_, calls); }

    json::value status_of(std::string_view field) const {
        const json::value status = sh("reprise status $J --json").only();
        return text::json_view(status)[field].copy();
    }

private:
    int counted_ = 0;
};

inline constexpr const char* up_to_7 = "validate: {schema: {properties: {n: {maximum: 7}}}}, "
                                       "reprompt: {max_attempts: 2, on_exhausted: stop}";

} // namespace reprise::test
