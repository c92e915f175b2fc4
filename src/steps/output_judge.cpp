// SPDX-License-Identifier: BSL-1.0

#include "steps/output_judge.hpp"

#include <reprise/validate/extract_json.hpp>

#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::config {
namespace {

anchor read_anchor(const node& given) {
    given.allow({"name", "must_match", "must_not_match", "message"});
    const node* rule = given.one_of({"must_match", "must_not_match"});
    if (rule == nullptr) {
        given.fail("an anchor needs must_match or must_not_match");
    }
    const std::string message =
        given.find("message") != nullptr ? given.at("message").as_text() : "";
    const auto make = rule->key == "must_match" ? anchor::must_match : anchor::must_not_match;
    return rule->checked(
        [&] { return make(given.at("name").as_name(), rule->as_name(), message); });
}

} // namespace

output_judge::output_judge(const node* block, build_context& build, text_author author)
    : author_(author) {
    if (block == nullptr || block->scalar == json::value(false)) {
        return;
    }
    block->allow({"schema", "required_fields", "confidence_floor", "anchors", "command"});
    for (const auto& rule : block->children) {
        has_rules_ = true;
        wants_json_ = wants_json_ || (rule.key != "anchors" && rule.key != "command");
        if (rule.key == "schema") {
            rules_ = rules_.schema(build.source->schema(rule));
        } else if (rule.key == "confidence_floor") {
            rules_ = rules_.confidence_floor(rule.as_number(0, 1));
        } else if (rule.key == "command") {
            command_.emplace(rule, build);
        } else if (rule.key == "anchors") {
            std::vector<anchor> anchors;
            std::ranges::transform(rule.as_several(), std::back_inserter(anchors), read_anchor);
            rules_ = rules_.anchors(std::move(anchors));
        } else {
            std::vector<std::string> names;
            std::ranges::transform(rule.as_several(), std::back_inserter(names), &node::as_name);
            if (names.empty()) {
                rule.fail("name at least one field; `schema: true` takes any JSON");
            }
            rules_ = rules_.required_fields(std::move(names));
        }
    }
}

asio::awaitable<outcome<json::value>> output_judge::judge(std::string text,
                                                          step_context& context) const {
    auto value = rules_.parse(text);
    if (!command_) {
        co_return value;
    }
    // The command gets the JSON without the prose around it, and is spared text that holds none.
    const auto plain = wants_json_ ? extract_json(text, author_) : outcome<json::value>();
    if (!plain) {
        co_return value;
    }
    std::string input = wants_json_ ? to_json_text(*plain) : text;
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
    value.error().output = std::move(text);
    co_return value;
}

} // namespace reprise::config
