// SPDX-License-Identifier: BSL-1.0

#include "config/retry/policy_fields.hpp"

#include <reprise/validate/pattern.hpp>

#include "retry/policy/policy_settings.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"

namespace reprise::config {
namespace {

void read_fallback(node given, bool text_is_command, translated_block& into) {
    into.policy = into.policy.on_exhaustion(exhaustion::fallback);
    if (given.is_map() && given.children.size() == 1 && given.children[0].key == "value") {
        into.fallback = given.children[0];
        return;
    }
    if (text_is_command && !given.is_map()) {
        given.children.assign(1, node(given));
        given.children[0].key = "shell";
        given.form = node::shape::map;
    }
    into.fallback_is_step =
        given.is_map() && given.one_of({"command", "shell", "llm", "agent", "claude"}) != nullptr;
    if (text_is_command && !into.fallback_is_step) {
        given.fail("a fallback needs a command, a step or a value, as in {command: ./save.sh}");
    }
    for (auto& entry : given.children) {
        entry.key = into.fallback_is_step && entry.key == "command" ? "shell" : entry.key;
    }
    into.fallback = std::move(given);
}

} // namespace

void read_exhaustion(const node& action, const node* target, translated_block& into) {
    into = {into.policy, std::nullopt, false, false, into.repair};
    const bool on_failure = action.key == "on_failure";
    if (action.is_list() && action.tag != "fallback") {
        action.fail("a list here is unsupported; join the commands in the shell with &&, or give a "
                    "retry block the list as its repair");
    }
    if (action.is_map() || action.tag == "fallback") {
        if (action.find("fallback") != nullptr || !(on_failure || action.tag == "fallback")) {
            action.allow({"fallback"});
        }
        read_fallback(action.find("fallback") != nullptr ? action.at("fallback") : action,
                      on_failure, into);
        return;
    }
    const auto written = text::trim(action.as_text());
    if (written.starts_with("fallback(") && written.ends_with(')')) {
        auto reading = text::read_json(written.substr(9, written.size() - 10));
        if (!reading.value) {
            action.fail("the fallback must be a JSON value, such as fallback(\"none\"): " +
                        reading.error);
        }
        into.policy = into.policy.on_exhaustion(exhaustion::fallback);
        into.fallback = action;
        into.fallback->scalar = std::move(*reading.value);
        return;
    }
    if (!text::equal_ignoring_case(written, "fallback")) {
        into.policy = detail::read_plain_exhaustion(action, target, into.policy);
        into.accepts_exhausted =
            detail::settings_of(into.policy).on_exhaustion == exhaustion::return_last;
        into.stops_job =
            text::equal_ignoring_case(written, "raise") && action.key == "on_exhausted";
    } else if (target != nullptr) {
        read_fallback(*target, on_failure, into);
    } else {
        action.fail("a fallback needs a value or a step, as in fallback(\"none\") or "
                    "{fallback: {command: ./save.sh}}");
    }
}

translated_block read_policy_fields(const node& block, const block_defaults& defaults,
                                    const words& own_keys) {
    translated_block made;
    made.policy =
        detail::read_usual_fields(block, defaults, own_keys + words{"repair"},
                                  [](const std::string& source) { return pattern(source); });
    if (const node* repair = block.find("repair")) {
        made.repair = *repair;
    }
    for (const auto& field : block.children) {
        if (text::is_one_of(field.key, {"on_exhaustion", "on_exhausted", "on_failure"})) {
            read_exhaustion(field, block.find("on_exhaustion_target"), made);
        }
    }
    const node* enabled = block.find("enabled");
    return enabled == nullptr || enabled->as_bool() ? made : translated_block();
}

} // namespace reprise::config
