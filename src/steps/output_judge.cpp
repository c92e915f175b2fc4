// SPDX-License-Identifier: BSL-1.0

#include "steps/output_judge.hpp"

#include "steps/bad_setting.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/judgement.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise {

output_rules::output_rules() = default;

output_rules::output_rules(validator its_rules, std::string its_command)
    : rules(std::move(its_rules)), command(std::move(its_command)) {}

namespace detail {
namespace {

void keep_evidence(const valid_output& passed, bool is_amended, const step_context& context) {
    const step_marks& before = task_of(context).record.progress.marks(context.step_key());
    if (context.current.is_superseded() ||
        (passed.quotes.empty() && passed.probabilities.empty() && before.quotes.empty() &&
         before.probabilities.empty())) {
        return;
    }
    step_marks& marks = marks_of(context);
    marks.quotes.clear();
    for (const quote& one : passed.quotes) {
        marks.quotes.push_back(json::object{{"field", one.field},
                                            {"text", one.text},
                                            {"start", one.start},
                                            {"end", one.end},
                                            {"snapped", one.snapped}});
    }
    marks.probabilities = is_amended ? json::object() : to_json_object(passed.probabilities);
}

} // namespace

json::object to_json_object(const field_probabilities& probabilities) {
    return {probabilities.begin(), probabilities.end()};
}

field_probabilities probabilities_in(const json::value& stored) {
    field_probabilities read;
    for (const auto& field : text::json_view(stored).members()) {
        read[field.key()] = text::json_view(field.value()).number().value_or(0);
    }
    return read;
}

output_judge::output_judge(const output_rules& given, const step_scope& scope,
                           std::string_view step_name, text_author author, bool has_logprobs)
    : runtime_(access::runtime(scope)), author_(author),
      rules_(given.rules.value_or(validator::plain_text()).author(author)),
      has_rules_(given.rules || !given.command.empty()) {
    if (!scope.has_item && is_own_step(scope, step_name)) {
        access::runtime(scope)->shared_outputs.emplace(step_name);
    }
    if (access::rules(rules_).min_probability && !has_logprobs) {
        throw bad_setting(step_name, "validate.min_probability", "only an llm step has logprobs");
    }
    if (!given.command.empty()) {
        command_ = from_setting(step_name, "validate.command",
                                [&] { return shell_command(given.command, scope); });
    }
    if (access::rules(rules_).quotes) {
        source_ = from_setting(step_name, "validate.quotes", [&] {
            require_text(given.source);
            return text_template(given.source, scope);
        });
    }
}

step output_judge::judged_step(std::string name, step_action action, retry_policy policy) const {
    step made(std::move(name), std::move(action), std::move(policy));
    made.author = author_;
    made.yields_json = rules_.wants_json();
    made.schema = access::rules(rules_).schema;
    made.judge = [*this](step_context& context, const std::string& text) {
        return judge_again(text, context);
    };
    return made;
}

/// A stored output has been snapped already, and its tokens are gone.
asio::awaitable<outcome<json::value>> output_judge::judge_again(std::string text,
                                                                step_context& context) const {
    const step_marks before = marks_of(context);
    judged_text output(text, text);
    output.probabilities = probabilities_in(before.probabilities);
    output.is_amended = before.is_amended;
    auto verdict = co_await judge(std::move(output), context);
    for (json::value& one : marks_of(context).quotes) {
        json::value if_snapped = one;
        if_snapped.at("snapped") = true;
        one = std::ranges::count(before.quotes, if_snapped) > 0 ? if_snapped : one;
    }
    co_return verdict;
}

asio::awaitable<outcome<std::string>> output_judge::source_for(step_context& context) const {
    if (!source_) {
        co_return std::string();
    }
    value_files files;
    auto source = co_await source_->render(context, files);
    if (source) {
        runtime_->keys.hide_in(*source); // Snapping would put one back into the answer.
    }
    co_return source;
}

asio::awaitable<outcome<std::optional<std::string>>>
output_judge::complaint_of_command(std::string input, step_context& context) const {
    const auto ran = co_await command_->run(context, std::move(input), false);
    if (!ran) {
        co_return ran.error();
    }
    if (ran->success()) {
        co_return std::optional<std::string>();
    }
    if (ran->exit_status == 126 || ran->exit_status == 127) {
        co_return failure(failure_kind::command,
                          "validate.command cannot be run. " + ran->to_failure().message)
            .as_permanent();
    }
    const std::string said = text::clip_to_end(text::trim(text::to_valid_utf8(ran->last_output)),
                                               feedback::max_reason_size);
    co_return std::optional(said.empty() ? "The output was rejected, with exit status " +
                                               std::to_string(ran->exit_status)
                                         : said);
}

asio::awaitable<outcome<json::value>> output_judge::judge(judged_text output,
                                                          step_context& context) const {
    outcome<std::string> source = std::string();
    if (source_) {
        source = co_await source_for(context);
        if (!source) {
            co_return std::move(source).error();
        }
    }
    if (output.is_amended) {
        output.probabilities = {{"output", 1}};
    }
    judgement found(rules_, output.text, {*source, &output.probabilities, output.question});
    // The command gets the JSON without the prose around it, and is spared text that holds none.
    if (command_ && found.value() != nullptr) {
        std::string input = rules_.wants_json() ? to_json_text(*found.value())
                                                : std::string(found.value()->get_string());
        const auto complaint = co_await complaint_of_command(std::move(input), context);
        if (!complaint) {
            co_return complaint.error();
        }
        if (*complaint) {
            found.add_complaint(**complaint);
        }
    }
    auto verdict = std::move(found).verdict();
    if (!verdict) {
        co_return std::move(verdict).error();
    }
    keep_evidence(*verdict, output.is_amended, context);
    co_return std::move(verdict->value);
}

} // namespace detail
} // namespace reprise
