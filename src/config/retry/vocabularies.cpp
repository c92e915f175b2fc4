// SPDX-License-Identifier: BSL-1.0

#include "config/retry/vocabularies.hpp"

namespace reprise::config {

using namespace std::chrono_literals;

translated_block translate_refine(const node& block) {
    return read_policy_fields(block, {});
}

translated_block translate_retry_config(const node& block) {
    block_defaults defaults;
    defaults.backoff = "exponential";
    return read_policy_fields(block, defaults);
}

// In batch mode these two count resubmissions, not runs.

translated_block translate_retry(const node& block, bool as_batch) {
    block_defaults defaults;
    defaults.policy =
        retry_policy().on_exhaustion(as_batch ? exhaustion::return_last : exhaustion::raise);
    defaults.backoff = as_batch ? "none" : "service";
    defaults.extra_runs = as_batch ? 1 : 0;
    return read_policy_fields(block, defaults);
}

translated_block translate_reprompt(const node& block, bool as_batch, bool is_alone) {
    block_defaults defaults;
    defaults.backoff = is_alone && !as_batch ? "service" : "none";
    defaults.policy = retry_policy()
                          .max_attempts(2)
                          .feedback(feedback::failed_validation)
                          .on_exhaustion(exhaustion::return_last);
    defaults.extra_runs = as_batch ? 1 : 0;
    return read_policy_fields(block, defaults, {"validation"});
}

translated_block translate_retry_policy(const node& block) {
    block_defaults defaults;
    defaults.policy = retry_policy()
                          .max_retries(3)
                          .retry_on({failure_kind::rate_limit, failure_kind::stall})
                          .hint_replaces_backoff()
                          .max_total_wait(6h)
                          .max_hint(6h)
                          .max_delay(longest_duration);
    defaults.schedule = {120s, 300s, 900s, 1800s};
    defaults.additive_jitter = 30s;
    defaults.jitter = true;
    return read_policy_fields(block, defaults, {"failure_mode", "min_count"});
}

bool spells_repair(const node& step) {
    const node* handler = step.find("on_failure");
    if (handler == nullptr || !handler->is_map() || handler->tag == "fallback") {
        return false;
    }
    const bool is_counted = handler->find("max_attempts") != nullptr;
    return (handler->find("claude") != nullptr && (is_counted || step.find("shell") != nullptr)) ||
           (handler->find("shell") != nullptr && is_counted);
}

translated_block translate_repair_handler(const node& handler) {
    const node* runs = handler.find("max_attempts");
    const node* fails = handler.find("fail_workflow");
    translated_block made;
    made.policy = retry_policy()
                      .max_attempts(runs != nullptr ? runs->as_count(1) : 3)
                      .on_exhaustion(fails == nullptr || fails->as_bool() ? exhaustion::raise
                                                                          : exhaustion::skip);
    made.repair = handler.without({"max_attempts", "fail_workflow"}).renamed("on_failure");
    return made;
}

translated_block translate_options(const node& block) {
    const auto is_on = [&](std::string_view key) {
        return block.find(key) == nullptr || block.at(key).as_bool();
    };
    const bool on_timeout = is_on("retry_on_timeout");
    const bool on_invalid = is_on("retry_on_invalid_response");
    block_defaults defaults;
    defaults.policy = retry_policy::once();
    if (block.find("retry_on") == nullptr) {
        defaults.policy = defaults.policy.retry_on([=](const failure& error) {
            if (error.kind == failure_kind::timeout || error.kind == failure_kind::stall) {
                return on_timeout;
            }
            return on_invalid || (error.kind != failure_kind::validation &&
                                  error.kind != failure_kind::truncated);
        });
    } else if (!on_timeout || !on_invalid) {
        block.at("retry_on")
            .fail("cannot be used with a retry_on_ switch that is off; keep one of them");
    }
    return read_policy_fields(
        block, defaults,
        {"timeout", "retry_on_timeout", "retry_on_invalid_response", "max_concurrency"});
}

} // namespace reprise::config
