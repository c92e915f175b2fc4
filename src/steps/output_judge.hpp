// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/validate/validator.hpp>

#include "steps/step_runtime.hpp"

namespace reprise::config {

/// A `validate` block: turns a step's text into its output, or into feedback.
class output_judge {
public:
    /// With no block, any text passes as it is.
    output_judge(const node* block, build_context& build, text_author author = text_author::model);

    asio::awaitable<outcome<json::value>> judge(std::string text, step_context& context) const;

    const validator& rules() const noexcept { return rules_; }
    bool has_command() const noexcept { return command_.has_value(); }
    bool has_rules() const noexcept { return has_rules_; }
    bool wants_json() const noexcept { return wants_json_; }

private:
    text_author author_;
    validator rules_ = validator::plain_text().author(author_);
    std::optional<shell_command> command_;
    bool has_rules_ = false;
    bool wants_json_ = false;
};

} // namespace reprise::config
