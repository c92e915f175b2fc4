// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"

#include <stdexcept>

namespace reprise::detail {

/// A text has several mistakes. `what()` is the first.
class several_causes : public std::invalid_argument {
public:
    explicit several_causes(const std::vector<std::string>& all)
        : std::invalid_argument(all.at(0)), others(all.begin() + 1, all.end()) {}

    std::vector<std::string> others;
};

/// What a factory throws. Whoever read the setting from a file can put its place to the cause.
class bad_setting : public std::invalid_argument {
public:
    bad_setting(std::string_view step_name, std::string its_setting, std::string its_cause,
                std::optional<std::size_t> its_index = std::nullopt)
        : std::invalid_argument(text::concat(
              "step '", step_name, "': ", its_setting,
              its_index ? "[" + std::to_string(*its_index) + "]" : "", ": ", its_cause)),
          setting(std::move(its_setting)), cause(std::move(its_cause)), index(its_index) {}

    std::string setting; ///< Its key in a workflow file, where it has one.
    std::string cause;
    std::optional<std::size_t> index; ///< In a setting that is a list.
    std::vector<std::string> other_causes;
};

/// Returns what `make` does, and says of a refusal which setting it is about.
template <class Make>
auto from_setting(std::string_view step_name, const char* setting, Make make) {
    try {
        return make();
    } catch (const several_causes& refusal) {
        bad_setting named(step_name, setting, refusal.what());
        named.other_causes = refusal.others;
        throw std::move(named);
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
