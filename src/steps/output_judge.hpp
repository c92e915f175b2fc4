// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/output_rules.hpp>

#include "steps/variables/shell_command.hpp"

namespace reprise::detail {

/// An output, and what the rules need to know of it.
struct judged_text {
    /// `question` is as in `extract_json`.
    explicit judged_text(std::string its_text, std::string its_question = {})
        : text(std::move(its_text)), question(std::move(its_question)) {}

    std::string text;
    std::string question;
    field_probabilities probabilities;
    bool is_amended = false; ///< A person wrote it, so it needs no probability.
};

/// Applies `output_rules` to a step's text.
class output_judge {
public:
    /// Throws `bad_setting`.
    output_judge(const output_rules& given, const step_scope& scope, std::string_view step_name,
                 text_author author, bool has_logprobs = false);

    /// The task keeps the quotes and the probabilities of an output that passes.
    asio::awaitable<outcome<json::value>> judge(judged_text output, step_context& context) const;

    /// What its quotes are passages of; empty if it has none.
    asio::awaitable<outcome<std::string>> source_for(step_context& context) const;

    /// A step whose action gives what `judge` does.
    step judged_step(std::string name, step_action action, retry_policy policy) const;

    const validator& rules() const noexcept { return rules_; }
    const std::optional<text_template>& source() const noexcept { return source_; }
    bool has_command() const noexcept { return command_.has_value(); }
    bool has_rules() const noexcept { return has_rules_; }

private:
    asio::awaitable<outcome<std::optional<std::string>>>
    complaint_of_command(std::string input, step_context& context) const;
    asio::awaitable<outcome<json::value>> judge_again(std::string text,
                                                      step_context& context) const;

    std::shared_ptr<const step_runtime> runtime_;
    text_author author_;
    validator rules_;
    std::optional<shell_command> command_;
    std::optional<text_template> source_;
    bool has_rules_;
};

json::object to_json_object(const field_probabilities& probabilities);
field_probabilities probabilities_in(const json::value& stored);

} // namespace reprise::detail
