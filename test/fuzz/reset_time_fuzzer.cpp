// SPDX-License-Identifier: BSL-1.0

#include <reprise/agents/usage_limit.hpp>

#include "agents/agent_protocol.hpp"
#include "process/terminal_codes.hpp"
#include "text/utf8.hpp"

#include <array>
#include <cstdint>
#include <cstdlib>

namespace {

void require_of_limits(bool holds) {
    if (!holds) {
        std::abort();
    }
}

bool is_sane_wait(std::optional<reprise::duration> wait) {
    return !wait || (*wait >= reprise::duration::zero() && *wait <= reprise::longest_duration);
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace reprise;
    const std::string_view output(reinterpret_cast<const char*>(data), size);
    // The length picks the zone and the moment, so that a corpus is plain text.
    constexpr std::array zones{"UTC", "Europe/Berlin", "Australia/Lord_Howe"};
    const std::string zone = zones.at(size % zones.size());
    const wall_time now(std::chrono::seconds(1'774'737'000 + (size % 512 * 61'001)));

    require_of_limits(is_sane_wait(parse_reset_time(output, now, zone)));
    if (const auto limit = detect_usage_limit(output, 1, now, zone)) {
        require_of_limits(is_sane_wait(limit->reset_in));
        require_of_limits(!limit->message.empty() && limit->message.size() <= 303);
        require_of_limits(limit->message == text::printable(limit->message));
    }
    const std::string plain = detail::strip_terminal_codes(output);
    require_of_limits(plain.find('\x1B') == std::string::npos);
    require_of_limits(detail::strip_terminal_codes(plain) == plain);
    for (const auto* agent : {"claude", "codex", "gemini"}) {
        const auto usage = detail::read_agent_transcript(agent, output).usage;
        require_of_limits(usage.input_tokens >= 0 && usage.output_tokens >= 0);
    }
    return 0;
}
