// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"

#include <stdexcept>

namespace reprise::detail {

/// What a factory throws. Whoever read the setting from a file can put its place to the cause.
class bad_setting : public std::invalid_argument {
public:
    bad_setting(std::string_view step_name, std::string its_setting, std::string its_cause)
        : std::invalid_argument(
              text::concat("step '", step_name, "': ", its_setting, ": ", its_cause)),
          setting(std::move(its_setting)), cause(std::move(its_cause)) {}

    std::string setting; ///< Its key in a workflow file, where it has one.
    std::string cause;
};

/// Returns what `make` does, and says of a refusal which setting it is about.
template <class Make>
auto from_setting(std::string_view step_name, const char* setting, Make make) {
    try {
        return make();
    } catch (const std::invalid_argument& refusal) {
        throw bad_setting(step_name, setting, refusal.what());
    }
}

/// For a step that may do something, which must not happen twice at once.
inline void refuse_hedge(std::string_view step_name, const retry_policy& policy) {
    if (settings_of(policy).hedge.max_hedges() > 0) {
        throw bad_setting(step_name, "hedge",
                          "only an llm step can be hedged; to leave this one out of a hedge in "
                          "defaults, give it hedge: off");
    }
}

} // namespace reprise::detail
