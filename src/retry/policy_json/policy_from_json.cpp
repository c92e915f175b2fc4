// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/policy_json.hpp>

#include "retry/policy/policy_settings.hpp"
#include "retry/policy_json/policy_fields.hpp"
#include "text/ascii.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

namespace reprise {
namespace detail {
namespace {

node node_of(const json::value& value, std::string_view key, const std::string& path, int depth) {
    node made;
    made.key = key;
    made.line = 0;
    made.file = std::make_shared<text::document_origin>(text::document_origin{path});
    if (constexpr int deepest = 8; depth > deepest) {
        made.fail("this is nested more deeply than any setting of a policy");
    }
    if (const auto* members = value.if_object()) {
        made.form = node::shape::map;
        for (const auto& member : *members) {
            const auto inner = text::concat(path, ".", text::clip(member.key(), 80));
            made.children.push_back(node_of(member.value(), member.key(), inner, depth + 1));
        }
    } else if (const auto* elements = value.if_array()) {
        made.form = node::shape::list;
        for (const auto& element : *elements) {
            const auto inner = text::concat(path, "[", std::to_string(made.children.size()), "]");
            made.children.push_back(node_of(element, key, inner, depth + 1));
        }
    } else {
        made.scalar = value;
        made.written = text::to_plain_text(value);
    }
    return made;
}

retry_policy with_own_field(const node& field, const retry_policy& policy) {
    if (field.key == "timeout") {
        return policy.timeout(field.as_duration(false));
    }
    if (field.key == "max_hint") {
        // Again, to have it over `max_wait` whatever the order of the keys.
        return policy.max_hint(field.as_duration());
    }
    if (field.key == "hint_replaces_backoff") {
        return policy.hint_replaces_backoff(field.as_bool());
    }
    if (field.key == "alternatives") {
        return policy.alternatives(field.as_count(0));
    }
    return field.key == "skip_while_down"
               ? policy.skip_while_down(circuit_breaker(read_breaker(field)))
               : policy;
}

retry_policy policy_of_node(const node& block, const pattern_maker& make_pattern) {
    refuse_synonyms(block);
    auto policy = read_usual_fields(
        block, {},
        {"timeout", "reprompt", "hint_replaces_backoff", "alternatives", "skip_while_down"},
        make_pattern);
    for (const auto& field : block.children) {
        policy = with_own_field(field, policy);
    }
    if (const node* action = block.one_of({"on_exhaustion", "on_exhausted", "on_failure"})) {
        if (action->is_map() || text::lower(text::trim(action->written)).starts_with("fallback")) {
            action->fail("a fallback has the type of the step's result, so give it in code, with "
                         "policy.fallback(...)");
        }
        policy = read_plain_exhaustion(*action, block.find("on_exhaustion_target"), policy);
    }
    if (const node* reasks = block.find("reprompt")) {
        for (const auto key : keys_of_whole_run()) {
            if (const node* misplaced = reasks->find(key)) {
                misplaced->fail("this applies to the whole run; put it beside reprompt");
            }
        }
        const auto lane = policy_of_node(*reasks, make_pattern);
        policy = reasks->checked([&] { return policy.reprompt(lane); });
    }
    const node* enabled = block.find("enabled");
    if (enabled == nullptr || enabled->as_bool()) {
        return policy;
    }
    // The one run keeps its limits in time.
    const auto& limits = settings_of(policy);
    const auto once =
        limits.timeout ? retry_policy::once().timeout(*limits.timeout) : retry_policy::once();
    return limits.deadline ? once.deadline(*limits.deadline) : once;
}

} // namespace
} // namespace detail

retry_policy policy_from_json(const json::value& settings, const pattern_maker& make_pattern) {
    try {
        return detail::policy_of_node(detail::node_of(settings, "", "policy", 0), make_pattern);
    } catch (const usage_error& refusal) {
        throw std::invalid_argument(refusal.what());
    }
}

} // namespace reprise
