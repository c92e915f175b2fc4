// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/fallbacks.hpp>

#include "config/job_readers.hpp"
#include "config/retry/vocabularies.hpp"
#include "text/ascii.hpp"
#include "workflow/item_actions.hpp"

namespace reprise::config {
namespace {

void read_custom_action(const node& command, const build_context& build, error_policy& errors) {
    if (text::contains(command.as_name(), "${item.")) {
        command.fail("the handler gets the failure and its item as JSON on standard input, not as "
                     "variables");
    }
    errors.choose_action = failure_handler(build.scope, command.as_name());
}

std::size_t read_error_collection(const node& given) {
    constexpr std::string_view prefix = "batched:";
    node size = given;
    if (given.is_map() && given.tag != "batched") {
        given.allow({"batched"});
        size = given.at("batched");
    } else if (given.written.starts_with(prefix)) {
        size.written = text::trim(std::string_view(given.written).substr(prefix.size()));
    } else if (!given.is_map()) {
        const auto word = given.as_word({"aggregate", "immediate", "batched:N"});
        if (word != "batched:N") {
            return word == "immediate" ? 1 : 0;
        }
    }
    if (size.is_map()) {
        size.allow({"size"});
    }
    return static_cast<std::size_t>((size.is_map() ? size.at("size") : size).as_count(1));
}

retry_policy read_item_retry(const node& block) {
    block.allow({"max_attempts", "attempts", "max_retries", "backoff", "backoff_schedule",
                 "initial_delay", "max_delay", "jitter", "jitter_factor", "retry_on",
                 "retry_budget", "enabled"});
    refuse_synonyms(block);
    return translate_retry_config(block).policy;
}

} // namespace

const words& error_policy_keys() {
    static const words keys{"on_item_failure",   "continue_on_failure", "max_failures",
                            "failure_threshold", "error_collection",    "circuit_breaker",
                            "retry_config",      "max_outage"};
    return keys;
}

error_policy read_error_policy(const build_context& build) {
    const node* block = build.document->find("error_policy");
    if (block != nullptr) {
        block->allow(error_policy_keys());
    }
    error_policy errors;
    errors.stops_if_first_fail = block == nullptr;
    for (const auto key : error_policy_keys()) {
        const node* field = build.document->find(key);
        if (const node* inner = block != nullptr ? block->find(key) : nullptr) {
            if (field != nullptr) {
                field->fail("this is set in error_policy too; keep one of them");
            }
            field = inner;
        }
        if (field == nullptr) {
            continue;
        }
        errors.stops_if_first_fail = false;
        if (key == "continue_on_failure") {
            errors.continue_on_failure = field->as_bool();
        } else if (key == "max_failures") {
            errors.max_failures = field->as_count(0);
        } else if (key == "failure_threshold") {
            errors.failure_threshold = field->as_number(0, 1);
        } else if (key == "max_outage") {
            const bool is_off = field->written == "off" || field->scalar == json::value(false);
            errors.max_outage = is_off ? std::nullopt : std::optional(field->as_duration());
        } else if (key == "error_collection") {
            errors.report_every = read_error_collection(*field);
        } else if (key == "circuit_breaker") {
            errors.breaker = read_breaker(*field);
        } else if (key == "retry_config") {
            errors.item_retry = read_item_retry(*field);
        } else if (field->is_map() || field->tag == "custom") {
            if (field->is_map()) {
                field->allow({"custom"});
            }
            read_custom_action(field->is_map() ? field->at("custom") : *field, build, errors);
        } else if (field->written == "custom") {
            field->fail("name the handler, as in {custom: ./decide.sh}");
        } else {
            errors.on_item_failure =
                detail::item_action_named(field->as_word({"dlq", "retry", "skip", "stop"})).value();
        }
    }
    return errors;
}

} // namespace reprise::config
