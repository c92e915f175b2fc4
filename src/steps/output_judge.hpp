// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/output_rules.hpp>

#include "steps/variables/shell_command.hpp"

namespace reprise::detail {

/// Applies `output_rules` to a step's text.
class output_judge {
public:
    /// Throws `bad_setting`.
    output_judge(const output_rules& given, const step_scope& scope, std::string_view step_name,
                 text_author author);

    /// `question` is as in `extract_json`.
    asio::awaitable<outcome<json::value>> judge(std::string text, step_context& context,
                                                std::string question) const;

    /// A step whose action gives what `judge` does.
    step judged_step(std::string name, step_action action, retry_policy policy) const;

    const validator& rules() const noexcept { return rules_; }
    bool has_command() const noexcept { return command_.has_value(); }
    bool has_rules() const noexcept { return has_rules_; }

private:
    text_author author_;
    validator rules_;
    std::optional<shell_command> command_;
    bool has_rules_;
};

} // namespace reprise::detail
