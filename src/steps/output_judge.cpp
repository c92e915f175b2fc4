// SPDX-License-Identifier: BSL-1.0

#include "steps/output_judge.hpp"

#include <reprise/validate/extract_json.hpp>

#include "steps/bad_setting.hpp"
#include "text/utf8.hpp"

namespace reprise {

output_rules::output_rules() = default;

output_rules::output_rules(validator its_rules, std::string its_command)
    : rules(std::move(its_rules)), command(std::move(its_command)) {}

namespace detail {

output_judge::output_judge(const output_rules& given, const step_scope& scope,
                           std::string_view step_name, text_author author)
    : author_(author), rules_(given.rules.value_or(validator::plain_text()).author(author)),
      has_rules_(given.rules || !given.command.empty()) {
    if (!scope.has_item && is_own_step(scope, step_name)) {
        access::runtime(scope)->shared_outputs.emplace(step_name);
    }
    if (!given.command.empty()) {
        command_ = from_setting(step_name, "validate.command",
                                [&] { return shell_command(given.command, scope); });
    }
}

step output_judge::judged_step(std::string name, step_action action, retry_policy policy) const {
    step made(std::move(name), std::move(action), std::move(policy));
    made.author = author_;
    made.yields_json = rules_.wants_json();
    made.judge = [*this](step_context& context, const std::string& text) {
        return judge(text, context, text);
    };
    return made;
}

asio::awaitable<outcome<json::value>> output_judge::judge(std::string text, step_context& context,
                                                          std::string question) const {
    auto value = rules_.parse(text, question);
    if (!command_) {
        co_return value;
    }
    // The command gets the JSON without the prose around it, and is spared text that holds none.
    const auto plain =
        !value && rules_.wants_json() ? extract_json(text, author_, question) : value;
    if (!plain && rules_.wants_json()) {
        co_return value;
    }
    std::string input = rules_.wants_json() ? to_json_text(*plain) : text;
    const auto ran = co_await command_->run(context, std::move(input), false);
    if (!ran) {
        co_return ran.error();
    }
    if (ran->success()) {
        co_return value;
    }
    if (ran->exit_status == 126 || ran->exit_status == 127) {
        co_return failure(failure_kind::command,
                          "validate.command cannot be run. " + ran->to_failure().message)
            .as_permanent();
    }
    const std::string said = text::clip_to_end(text::trim(text::to_valid_utf8(ran->last_output)),
                                               feedback::max_reason_size);
    const std::string message = said.empty() ? "The output was rejected, with exit status " +
                                                   std::to_string(ran->exit_status)
                                             : said;
    if (value) {
        value = failure(failure_kind::validation, message);
    } else {
        value.error().message += "; " + message;
    }
    value.error().set_output(std::move(text));
    co_return value;
}

} // namespace detail
} // namespace reprise
