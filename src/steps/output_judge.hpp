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

    asio::awaitable<outcome<json::value>> judge(std::string text, step_context& context) const;

    /// A step whose action gives what `judge` does.
    step judged_step(std::string name, step_action action, retry_policy policy) const;

    const validator& rules() const noexcept { return rules_; }
    bool has_command() const noexcept { return command_.has_value(); }
    bool has_rules() const noexcept { return has_rules_; }

private:
    asio::awaitable<outcome<json::value>> apply_rules(std::string text,
                                                      step_context& context) const;

    text_author author_;
    validator rules_;
    std::optional<shell_command> command_;
    bool has_rules_;
    bool counts_odd_formats_ = false;
};

} // namespace reprise::detail
