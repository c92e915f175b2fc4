// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/policy_json.hpp>

#include "retry/policy/policy_settings.hpp"
#include "retry/policy_json/policy_fields.hpp"
#include "text/ascii.hpp"
#include "text/time_text.hpp"

namespace reprise {
namespace detail {

/// The parts of a policy let it see their settings.
struct policy_writer {
    static json::value written(const backoff& delays);
    static json::value written(const jitter& spread);
    static json::value written(const hedge& when);
    static json::value written(const circuit_breaker& breaker);
    static json::value written(const retry_throttle& throttle);
};

namespace {

[[noreturn]] void refuse_to_write(std::string_view what) {
    throw std::invalid_argument(text::concat("a policy with ", what, " cannot be written as JSON"));
}

/// In words where those are exact, and otherwise as seconds.
json::value written_span(duration span) {
    const std::string words = text::format_duration(span);
    return parse_duration(words) == span ? json::value(words) : json::value(to_seconds(span));
}

json::array written_matchers(const policy_settings& policy) {
    json::array matchers;
    for (std::size_t kind = 0; kind < policy.retried_kinds.size(); ++kind) {
        if (policy.retried_kinds.test(kind)) {
            matchers.emplace_back(to_string(static_cast<failure_kind>(kind)));
        }
    }
    for (const auto& predicate : policy.retry_predicates) {
        const auto* pattern = predicate.target<written_pattern>();
        if (pattern == nullptr) {
            refuse_to_write("a predicate in retry_on");
        }
        matchers.emplace_back(json::object()).as_object()["pattern"] = pattern->expression;
    }
    if (matchers.empty()) {
        refuse_to_write("an empty retry_on");
    }
    return matchers;
}

void write_feedback(const feedback_format& format, json::object& into) {
    const auto* function = format.target<std::string (*)(const failure&)>();
    if (const auto* own = format.target<feedback_template>()) {
        into["feedback"] = own->wording;
    } else if (function != nullptr && *function == feedback::failed_validation) {
        into["feedback"] = failed_validation_wording;
    } else if (function == nullptr || *function != feedback::previous_attempt_failed) {
        refuse_to_write("a function for feedback");
    }
}

void write_exhaustion(const policy_settings& policy, json::object& into) {
    if (policy.on_exhaustion == exhaustion::fallback) {
        refuse_to_write("a fallback");
    }
    if (!policy.raises()) {
        into["on_exhaustion"] = policy.on_exhaustion == exhaustion::skip ? "skip" : "return_last";
    } else if (policy.on_exhaustion == exhaustion::raise) {
        into["on_exhaustion"] = "raise";
        if (policy.raised_type != policy_settings().raised_type) {
            into["on_exhaustion_target"] = policy.raised_type;
        }
    }
}

void write_times(const policy_settings& policy, json::object& into) {
    for (const auto& [key, span] :
         {std::pair("max_delay", policy.max_delay), std::pair("time_budget", policy.time_budget),
          std::pair("max_wait", policy.max_total_wait), std::pair("timeout", policy.timeout),
          std::pair("deadline", policy.deadline)}) {
        if (span) {
            into[key] = written_span(*span);
        }
    }
    if (policy.max_hint != policy.max_total_wait.value_or(policy_settings().max_hint)) {
        into["max_hint"] = written_span(policy.max_hint);
    }
}

void write_guards(const policy_settings& policy, json::object& into) {
    if (policy.breaker) {
        into["circuit_breaker"] = policy_writer::written(*policy.breaker);
    }
    if (policy.health) {
        into["skip_while_down"] = policy_writer::written(*policy.health);
    }
    if (policy.throttle) {
        into["throttle"] = policy_writer::written(*policy.throttle);
    }
    if (policy.limit) {
        into["concurrency_limit"] = policy.limit->places();
    }
}

} // namespace

json::value policy_writer::written(const backoff& delays) {
    using shape = backoff::shape;
    if (delays.shape_ == shape::function) {
        refuse_to_write("a function for its backoff");
    }
    json::object made;
    made["type"] = delays.name();
    if (delays.shape_ == shape::custom || delays.shape_ == shape::schedule) {
        std::ranges::transform(delays.delays_, std::back_inserter(made["delays"].emplace_array()),
                               written_span);
        return made;
    }
    made["initial"] = written_span(delays.delays_.at(0));
    if (delays.shape_ == shape::linear) {
        made["increment"] = written_span(delays.delays_.at(1));
    } else if (delays.shape_ == shape::exponential) {
        made["base"] = delays.base_;
    }
    return made;
}

json::value policy_writer::written(const jitter& spread) {
    json::object made;
    switch (spread.shape_) {
    case jitter::shape::none:
        return nullptr;
    case jitter::shape::proportional:
        made["proportional"] = spread.amount_;
        return made;
    case jitter::shape::additive:
        made["additive"] = written_span(from_seconds(spread.amount_));
        return made;
    default:
        return spread.shape_ == jitter::shape::full ? "full" : "decorrelated";
    }
}

json::value policy_writer::written(const hedge& when) {
    json::object made;
    made["after"] =
        when.seen_ ? json::value("p" + text::format_number(when.rank_)) : written_span(when.fixed_);
    made["max_hedges"] = when.most_;
    return made;
}

json::value policy_writer::written(const circuit_breaker& breaker) {
    const auto& options = breaker.options();
    json::object made;
    if (options.failure_rate > 0) {
        made["failure_rate"] = options.failure_rate;
        made["minimum_calls"] = options.minimum_calls;
        made["window"] = written_span(options.window);
    } else {
        made["failure_threshold"] = options.failure_threshold;
    }
    made["timeout"] = written_span(options.open_for);
    made["half_open_requests"] = options.max_probes;
    made["success_threshold"] = options.success_threshold;
    return made;
}

json::value policy_writer::written(const retry_throttle& throttle) {
    json::object made;
    made["max_tokens"] = throttle.max_tokens();
    made["token_ratio"] = throttle.token_ratio();
    return made;
}

} // namespace detail

json::object policy_to_json(const retry_policy& policy) {
    using detail::policy_writer;
    const auto& given = detail::settings_of(policy);
    if (given.repair) {
        detail::refuse_to_write("a repair");
    }
    json::object made;
    const auto write_if = [&](bool differs, const char* key, json::value value) {
        if (differs) {
            made[key] = std::move(value);
        }
    };
    made["max_attempts"] = std::min(given.max_attempts, text::node::most_of_a_count);
    if (given.backoff.name() != "none") {
        made["backoff"] = policy_writer::written(given.backoff);
    }
    const json::value spread = policy_writer::written(given.jitter);
    write_if(!spread.is_null(), "jitter", spread);
    detail::write_times(given, made);
    write_if(given.hedge.max_hedges() > 0, "hedge", policy_writer::written(given.hedge));
    write_if(given.alternatives > 0, "alternatives", given.alternatives);
    write_if(given.hint_replaces_backoff, "hint_replaces_backoff", true);
    write_if(given.stop_on_no_progress, "stop_on_no_progress", true);
    write_if(!given.pass_failure_context, "pass_failure_context", false);
    if (given.retries_selectively) {
        made["retry_on"] = detail::written_matchers(given);
    }
    detail::write_feedback(given.feedback, made);
    detail::write_exhaustion(given, made);
    detail::write_guards(given, made);
    if (given.reprompt) {
        auto lane = policy_to_json(*given.reprompt);
        for (const auto key : detail::keys_of_whole_run()) {
            lane.erase(key);
        }
        made["reprompt"] = std::move(lane);
    }
    return made;
}

} // namespace reprise
