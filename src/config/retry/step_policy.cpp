// SPDX-License-Identifier: BSL-1.0

// Chooses a step's vocabulary, and joins it with `defaults`.

#include "config/retry/vocabularies.hpp"
#include "config/steps/step_handlers.hpp"
#include "retry/policy/policy_settings.hpp"
#include "text/access.hpp"
#include "text/ascii.hpp"

#include <utility>

namespace reprise::config {
namespace {

bool is_block_key(std::string_view key) {
    return text::is_one_of(
        key, {"refine", "retry_config", "retry_policy", "retry", "reprompt", repair_handler_key});
}

/// The vocabulary that a map of settings uses; `reprompt` belongs to `retry`.
std::string_view vocabulary_of(const node& settings) {
    settings.one_of({"refine", "retry_config", "retry_policy", "reprompt"});
    const node* block = settings.one_of({"refine", "retry_config", "retry_policy", "retry"});
    if (block != nullptr) {
        return block->key;
    }
    return settings.find("reprompt") != nullptr ? "retry" : "";
}

/// Makes a map of each retry block: it may be a string, empty, or true or false.
node with_plain_blocks(node settings) {
    for (auto& entry : settings.children) {
        if (entry.key == "validate" && entry.is_list()) {
            entry = entry.with_entries(entry.key, {entry.renamed("commands")});
        }
        if (!is_block_key(entry.key)) {
            continue;
        }
        if (entry.key == "refine" && entry.scalar.is_string()) {
            entry = parse_refine_block(entry);
        } else if (entry.is_null() || entry.scalar.is_bool()) {
            entry.children.assign(entry.is_null() ? 0 : 1, node(entry));
            for (auto& enabled : entry.children) {
                enabled.key = "enabled";
            }
            entry.form = node::shape::map;
        }
        refuse_synonyms(entry);
        for (const auto* key : {"deadline", "hedge", "repair"}) {
            if (settings.find(key) != nullptr && entry.find(key) != nullptr) {
                entry.at(key).fail("this is set outside the block too; keep one of them");
            }
        }
    }
    return settings;
}

bool is_switched_on(const node* block) {
    return block != nullptr &&
           (block->find("enabled") == nullptr || block->at("enabled").as_bool());
}

/// The vocabulary of a step's own settings, in which a handler that repairs gets its key.
std::string choose_vocabulary(node& own) {
    std::string block(vocabulary_of(own));
    if (!spells_repair(own)) {
        return block;
    }
    if (const node* repair = own.find("repair")) {
        repair->fail("on_failure is a repair too; keep one of them");
    }
    if (block.empty()) {
        std::ranges::find(own.children, "on_failure", &node::key)->key = repair_handler_key;
        return std::string(repair_handler_key);
    }
    if (const node* runs = own.at("on_failure").find("max_attempts")) {
        runs->fail(text::concat("the step's ", block,
                                " counts its runs already; move the handler into "
                                "that, as its repair"));
    }
    return block;
}

void read_repairs(const node& step, const translated_block& main,
                  const std::optional<translated_block>& reasks, step_policy& made) {
    made.repair = main.repair;
    made.reprompt_repair = reasks ? reasks->repair : std::nullopt;
    if (const node* outside = step.find("repair")) {
        made.repair = *outside;
        made.reprompt_repair = is_repair(outside) ? made.reprompt_repair : std::nullopt;
    }
}

} // namespace

node with_defaults(const node& step, const node* defaults) {
    node own = with_plain_blocks(step);
    const std::string chosen = choose_vocabulary(own);
    if (defaults == nullptr) {
        return own;
    }
    node usual = with_plain_blocks(*defaults);
    const bool replaced = vocabulary_of(usual) != chosen && !chosen.empty();
    // A step that says what its failure leads to has the last word on that.
    const bool acts = std::ranges::any_of(own.children, [](const node& entry) {
        return entry.key == repair_handler_key ||
               (is_block_key(entry.key) &&
                entry.one_of({"on_exhaustion", "on_exhausted", "on_failure"}) != nullptr);
    });
    std::erase_if(usual.children, [&](const node& entry) {
        return (replaced && is_block_key(entry.key)) ||
               (text::is_one_of(entry.key, {"deadline", "hedge"}) &&
                find_policy_key(own, entry.key) != nullptr) ||
               (entry.key == "repair" &&
                (chosen == repair_handler_key || find_policy_key(own, "repair") != nullptr)) ||
               (entry.key == "llm" && own.find("llm") == nullptr) ||
               (acts && entry.key == "on_failure");
    });
    for (auto& entry : own.children) {
        if (is_block_key(entry.key) || entry.key == "llm" || entry.key == "validate") {
            entry = entry.over(usual.find(entry.key));
        }
    }
    return own.over(&usual);
}

step_policy read_step_policy(const node& step, bool as_batch) {
    translated_block main;
    if (is_repair(step.find("repair")) && vocabulary_of(step).empty()) {
        main.policy = retry_policy();
    }
    std::optional<translated_block> reasks;
    for (const auto& entry : step.children) {
        if (entry.key == "refine") {
            main = translate_refine(entry);
        } else if (entry.key == "retry_config") {
            main = translate_retry_config(entry);
        } else if (entry.key == "retry_policy") {
            main = translate_retry_policy(entry);
        } else if (entry.key == "retry") {
            main = translate_retry(entry, as_batch);
        } else if (entry.key == "reprompt") {
            reasks = translate_reprompt(entry, as_batch, step.find("retry") == nullptr);
        } else if (entry.key == repair_handler_key) {
            main = translate_repair_handler(entry);
        }
    }
    if (!is_switched_on(step.find("reprompt"))) {
        reasks.reset();
    }
    if (reasks && step.find("retry") == nullptr) {
        main = *std::exchange(reasks, std::nullopt);
    }
    for (const auto* key : {"deadline", "hedge", "concurrency_limit"}) {
        if (const node* misplaced = reasks ? step.at("reprompt").find(key) : nullptr) {
            misplaced->fail("this applies to the whole step; put it in retry");
        }
    }
    if (const node* action = step.find("on_failure")) {
        read_exhaustion(*action, nullptr, main);
        if (reasks && step.at("reprompt").one_of({"on_exhaustion", "on_exhausted", "on_failure"}) ==
                          nullptr) {
            read_exhaustion(*action, nullptr, *reasks);
        }
    }
    step_policy made{reasks ? main.policy.reprompt(reasks->policy) : main.policy, std::nullopt,
                     reasks.value_or(main).stops_job, main.stops_job};
    made.accepts_invalid = reasks.value_or(main).accepts_exhausted;
    made.accepts_no_answer = main.accepts_exhausted;
    read_repairs(step, main, reasks, made);
    if (step.find("reprompt") != nullptr && !is_switched_on(step.find("reprompt"))) {
        made.policy = detail::changed(
            made.policy, [](auto& settings) { settings.retries_invalid_answers = false; });
    }
    if (reasks && reasks->fallback && main.fallback &&
        main.fallback->to_json() != reasks->fallback->to_json()) {
        reasks->fallback->fail("a step has one fallback, but retry names another");
    }
    if (main.fallback || (reasks && reasks->fallback)) {
        made.fallback_block = main.fallback ? main : *reasks;
    }
    if (const node* timeout = step.find("timeout")) {
        made.policy = made.policy.timeout(timeout->as_duration(false));
    }
    if (const node* deadline = step.find("deadline")) {
        made.policy = made.policy.deadline(deadline->as_duration(false));
    }
    if (const node* hedge = step.find("hedge")) {
        made.policy = made.policy.hedge(read_hedge(*hedge));
    }
    return made;
}

const node* find_policy_key(const node& step, std::string_view key) {
    const node* found = step.find(key);
    for (const auto& entry : step.children) {
        found = found == nullptr && is_block_key(entry.key) ? entry.find(key) : found;
    }
    return found;
}

} // namespace reprise::config
