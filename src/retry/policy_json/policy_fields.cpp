// SPDX-License-Identifier: BSL-1.0

#include "retry/policy_json/policy_fields.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

retry_policy read_retry_on(const node& given, retry_policy policy,
                           const pattern_maker& make_pattern) {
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
            if (!make_pattern) {
                expression.fail("a pattern needs the second argument of policy_from_json");
            }
            const std::string& source = expression.as_name();
            policy = policy.retry_on(
                written_pattern{source, expression.checked([&] { return make_pattern(source); })});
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
    if (wording == failed_validation_wording) {
        return feedback::failed_validation;
    }
    return feedback_template{wording};
}

retry_throttle read_throttle(const node& given) {
    given.allow({"max_tokens", "token_ratio"});
    const auto number = [&](std::string_view key, double usual) {
        return given.find(key) != nullptr ? given.at(key).as_number(0.001, 1e9) : usual;
    };
    return retry_throttle(number("max_tokens", 10), number("token_ratio", 0.1));
}

retry_policy read_policy_field(const node& field, const retry_policy& policy, int extra_runs,
                               const pattern_maker& make_pattern) {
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
        return read_retry_on(field, policy, make_pattern);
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

} // namespace

std::string feedback_template::operator()(const failure& error) const {
    std::string filled = "\n\n";
    std::string_view rest = wording;
    for (auto at = rest.find("${"); at != std::string_view::npos; at = rest.find("${")) {
        const bool reason = rest.substr(at).starts_with("${reason}");
        filled.append(rest.substr(0, at))
            .append(reason ? text::clip(error.message, feedback::max_reason_size)
                           : text::clip(error.output().value_or(""), feedback::max_response_size));
        rest.remove_prefix(rest.find('}', at) + 1);
    }
    return filled.append(rest);
}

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

retry_policy read_plain_exhaustion(const node& action, const node* target,
                                   const retry_policy& policy) {
    const auto written = text::trim(action.as_text());
    if (written.empty() || written.starts_with("raise ")) {
        const std::string name(text::trim(written.substr(written.empty() ? 0 : 5)));
        if (!std::ranges::all_of(name, text::is_word)) {
            action.expected("raise and one name");
        }
        return name.empty() ? policy.on_exhaustion(exhaustion::raise) : policy.raise_as(name);
    }
    const auto word =
        action.as_word({"raise", "stop", "skip", "continue", "return_last", "fallback"});
    if (word == "raise" || word == "stop") {
        return target != nullptr && !target->as_text().empty()
                   ? policy.raise_as(target->written)
                   : policy.on_exhaustion(exhaustion::raise);
    }
    return policy.on_exhaustion(word == "return_last" ? exhaustion::return_last : exhaustion::skip);
}

const words& keys_of_whole_run() {
    static const words keys{"timeout",         "deadline", "hedge",        "concurrency_limit",
                            "circuit_breaker", "throttle", "alternatives", "skip_while_down"};
    return keys;
}

void refuse_synonyms(const node& block) {
    for (const words& same :
         {words{"max_attempts", "attempts", "max_retries"},
          words{"on_exhaustion", "on_exhausted", "on_failure"},
          words{"backoff", "backoff_schedule"}, words{"retry_budget", "time_budget"}}) {
        block.one_of(same);
    }
}

retry_policy read_usual_fields(const node& block, const block_defaults& defaults,
                               const words& own_keys, const pattern_maker& make_pattern) {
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
    auto policy = defaults.policy.max_attempts(defaults.policy.max_runs() + defaults.extra_runs)
                      .backoff(read_backoff(block, defaults))
                      .jitter(read_jitter(block, defaults));
    // In order, since a step's own fields come after those of `defaults`.
    for (const auto& field : block.children) {
        policy = read_policy_field(field, policy, defaults.extra_runs, make_pattern);
    }
    return policy;
}

} // namespace reprise::detail
