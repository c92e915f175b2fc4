// SPDX-License-Identifier: BSL-1.0

// Any text is either a refine block with a sound policy, or is refused with its place.

#include "config/retry/vocabularies.hpp"

#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    reprise::config::node given;
    given.file = reprise::config::workflow_origin("w.yaml");
    given.written.assign(reinterpret_cast<const char*>(data), size);
    given.scalar = given.written;
    try {
        const auto policy =
            reprise::config::translate_refine(reprise::config::parse_refine_block(given)).policy;
        const auto delays = policy.delays(20);
        if (std::cmp_greater_equal(delays.size(), policy.max_runs()) ||
            std::ranges::any_of(delays, [](auto delay) { return delay.count() < 0; })) {
            std::abort();
        }
    } catch (const reprise::usage_error& refusal) {
        if (!std::string_view(refusal.what()).starts_with("w.yaml:")) {
            std::abort();
        }
    }
    return 0;
}
