// SPDX-License-Identifier: BSL-1.0

#include "config/policy_fields.hpp"

#include <reprise/validate/pattern.hpp>

#include "text/ascii.hpp"
#include "text/json_reader.hpp"
#include "text/utf8.hpp"

namespace reprise::config {
namespace {

retry_policy read_retry_on(const node& given, retry_policy policy) {
    words kinds;
    for (int kind = 0; kind <= static_cast<int>(failure_kind::refusal); ++kind) {
        kinds.push_back(to_string(static_cast<failure_kind>(kind)));
    }
    for (const auto& entry : given.as_several()) {
        if (entry.is_map() || entry.tag == "pattern") {
            if (entry.is_map()) {
                entry.allow({"pattern"});
            }
            const node& expression = entry.is_map() ? entry.at("pattern") : entry;
            policy =
                policy.retry_on(expression.checked([&] { return pattern(expression.as_name()); }));
        } else {
            policy = policy.retry_on(parse_failure_kind(entry.as_word(kinds)).value());
        }
    }
    return policy;
}

feedback_format read_feedback(const node& given) {
    const std::string& wording = given.as_name();
    if (text::contains(
            text::replace_all(text::replace_all(wording, "${reason}", ""), "${response}", ""),
            "${")) {
        given.fail("unknown variable; feedback takes ${reason} and ${response}");
    }
    return [wording](const failure& error) {
        std::string filled = "\n\n";
        std::string_view rest = wording;
        for (auto at = rest.find("${"); at != std::string_view::npos; at = rest.find("${")) {
            const bool reason = rest.substr(at).starts_with("${reason}");
            filled.append(rest.substr(0, at))
                .append(reason
                            ? text::clip(error.message, feedback::max_reason_size)
                            : text::clip(error.output.value_or(""), feedback::max_response_size));
            rest.remove_prefix(rest.find('}', at) + 1);
        }
        return filled.append(rest);
    };
}

retry_throttle read_throttle(const node& given) {
    given.allow({"max_tokens", "token_ratio"});
    const auto number = [&](std::string_view key, double usual) {
        return given.find(key) != nullptr ? given.at(key).as_number(0.001, 1e9) : usual;
    };
    return retry_throttle(number("max_tokens", 10), number("token_ratio", 0.1));
}

retry_policy read_policy_field(const node& field, const retry_policy& policy, int extra_runs) {
    const auto is = [&](std::initializer_list<std::string_view> keys) {
        return text::is_one_of(field.key, keys);
    };
    if (is({"max_attempts", "attempts"})) {
        return policy.max_attempts(field.as_count(1) + extra_runs);
    }
    if (is({"max_retries"})) {
        return policy.max_retries(field.as_count(0));
    }
    if (is({"max_delay"})) {
        return policy.max_delay(field.as_duration());
    }
    if (is({"max_hint"})) {
        return policy.max_hint(field.as_duration());
    }
    if (is({"retry_budget", "time_budget"})) {
        return policy.time_budget(field.as_duration());
    }
    if (is({"max_wait"})) {
        return policy.max_total_wait(field.as_duration()).max_hint(field.as_duration());
    }
    if (is({"retry_on"})) {
        return read_retry_on(field, policy);
    }
    if (is({"pass_failure_context"})) {
        return policy.pass_failure_context(field.as_bool());
    }
    if (is({"stop_on_no_progress"})) {
        return policy.stop_on_no_progress(field.as_bool());
    }
    if (is({"feedback"})) {
        return policy.feedback(read_feedback(field));
    }
    if (is({"deadline"})) {
        return policy.deadline(field.as_duration(false));
    }
    if (is({"hedge"})) {
        return policy.hedge(read_hedge(field));
    }
    if (is({"concurrency_limit"})) {
        return policy.concurrency_limit(concurrency_limit(field.as_count(1)));
    }
    if (is({"circuit_breaker"})) {
        return policy.breaker(circuit_breaker(read_breaker(field)));
    }
    return is({"throttle"}) ? policy.throttle(read_throttle(field)) : policy;
}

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

reprise::hedge read_hedge(const node& given) {
    if (given.is_map()) {
        given.allow({"after", "max_hedges"});
        const node* most = given.find("max_hedges");
        const node& after = given.at("after");
        after.as_text();
        return read_hedge(after).at_most(most != nullptr ? most->as_count(1, 100) : 1);
    }
    const std::string word = text::lower(given.as_text());
    if (text::is_one_of(word, {"off", "false", "true", "on"})) {
        return given.as_bool() ? hedge::percentile() : hedge::none();
    }
    if (const auto rank =
            word.starts_with('p') ? text::parse_number(word.substr(1)) : std::nullopt) {
        return given.checked([&] { return hedge::percentile(*rank); });
    }
    if (!parse_duration(word)) {
        given.expected("a delay such as 2s, a percentile such as p95, or off");
    }
    return hedge::fixed(given.as_duration());
}

circuit_breaker_options read_breaker(const node& block) {
    block.allow({"failure_threshold", "success_threshold", "timeout", "half_open_requests",
                 "failure_rate", "minimum_calls", "window"});
    block.one_of({"failure_threshold", "failure_rate"});
    circuit_breaker_options options;
    for (const auto& field : block.children) {
        if (text::is_one_of(field.key, {"minimum_calls", "window"}) &&
            block.find("failure_rate") == nullptr) {
            field.fail("this needs failure_rate, such as 0.5");
        }
        if (field.key == "timeout") {
            options.open_for = field.as_duration();
        } else if (field.key == "half_open_requests") {
            options.max_probes = field.as_count(1);
        } else if (field.key == "failure_rate") {
            options.failure_rate = field.as_number(0.001, 1);
        } else if (field.key == "minimum_calls") {
            options.minimum_calls = field.as_count(1);
        } else if (field.key == "window") {
            options.window = field.as_duration(false);
        } else {
            (field.key == "failure_threshold" ? options.failure_threshold
                                              : options.success_threshold) = field.as_count(1);
        }
    }
    return options;
}

void read_exhaustion(const node& action, const node* target, translated_block& into) {
    into = {into.policy, std::nullopt, false, false};
    const bool on_failure = action.key == "on_failure";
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
    if (written.empty() || written.starts_with("raise ")) {
        const std::string name(text::trim(written.substr(written.empty() ? 0 : 5)));
        if (!std::ranges::all_of(name, text::is_word)) {
            action.expected("raise and one name");
        }
        into.policy = name.empty() ? into.policy.on_exhaustion(exhaustion::raise)
                                   : into.policy.raise_as(name);
        return;
    }
    const auto word =
        action.as_word({"raise", "stop", "skip", "continue", "return_last", "fallback"});
    if (word == "fallback") {
        if (target == nullptr) {
            action.fail("a fallback needs a value or a step, as in fallback(\"none\") or "
                        "{fallback: {command: ./save.sh}}");
        }
        read_fallback(*target, on_failure, into);
    } else if (word == "raise" || word == "stop") {
        into.policy = target != nullptr && !target->as_text().empty()
                          ? into.policy.raise_as(target->written)
                          : into.policy.on_exhaustion(exhaustion::raise);
        into.stops_job = word == "raise" && action.key == "on_exhausted";
    } else {
        into.policy = into.policy.on_exhaustion(word == "return_last" ? exhaustion::return_last
                                                                      : exhaustion::skip);
    }
}

void refuse_synonyms(const node& block) {
    for (const words& same :
         {words{"max_attempts", "attempts", "max_retries"},
          words{"on_exhaustion", "on_exhausted", "on_failure"},
          words{"backoff", "backoff_schedule"}, words{"retry_budget", "time_budget"}}) {
        block.one_of(same);
    }
}

translated_block read_policy_fields(const node& block, block_defaults defaults,
                                    const words& own_keys) {
    block.allow(own_keys + words{"max_attempts",
                                 "attempts",
                                 "max_retries",
                                 "backoff",
                                 "backoff_schedule",
                                 "initial_delay",
                                 "max_delay",
                                 "jitter",
                                 "jitter_factor",
                                 "retry_on",
                                 "retry_budget",
                                 "time_budget",
                                 "max_wait",
                                 "max_hint",
                                 "pass_failure_context",
                                 "feedback",
                                 "stop_on_no_progress",
                                 "circuit_breaker",
                                 "throttle",
                                 "concurrency_limit",
                                 "deadline",
                                 "hedge",
                                 "on_exhaustion",
                                 "on_exhausted",
                                 "on_failure",
                                 "on_exhaustion_target",
                                 "enabled"});
    translated_block made;
    made.policy = defaults.policy.max_attempts(defaults.policy.max_runs() + defaults.extra_runs)
                      .backoff(read_backoff(block, defaults))
                      .jitter(read_jitter(block, defaults));
    // In order, since a step's own fields come after those of `defaults`.
    for (const auto& field : block.children) {
        if (text::is_one_of(field.key, {"on_exhaustion", "on_exhausted", "on_failure"})) {
            read_exhaustion(field, block.find("on_exhaustion_target"), made);
        } else {
            made.policy = read_policy_field(field, made.policy, defaults.extra_runs);
        }
    }
    const node* enabled = block.find("enabled");
    return enabled == nullptr || enabled->as_bool() ? made : translated_block();
}

} // namespace reprise::config
