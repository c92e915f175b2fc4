// SPDX-License-Identifier: BSL-1.0

#include "config/step_reader.hpp"

#include <reprise/steps/fallbacks.hpp>

#include "config/agent_reader.hpp"
#include "config/llm_reader.hpp"
#include "config/outline_reader.hpp"
#include "config/step_doubts.hpp"
#include "config/step_kinds.hpp"
#include "config/validate_reader.hpp"
#include "config/vocabularies.hpp"
#include "steps/bad_setting.hpp"
#include "steps/shell_command.hpp"
#include "steps/step_runtime.hpp"

namespace reprise::config {
namespace {

const words& setting_keys() {
    static const words keys{"validate", "timeout",  "on_failure",   "refine",   "retry_config",
                            "retry",    "reprompt", "retry_policy", "deadline", "hedge"};
    return keys;
}

const words& agent_keys() {
    static const words keys{"args", "stall_timeout", "git_recovery"};
    return keys;
}

const words& phase_keys() {
    static const words keys{"parallel", "failure_mode", "min_count"};
    return keys;
}

struct step_kind {
    std::string_view key;
    words own_keys; ///< Those that may stand beside it.
    step (*read)(const step_draft&, build_context&);
};

const std::vector<step_kind>& step_kinds() {
    static const std::vector<step_kind> kinds{
        {"llm", {"run_mode", "online_after"}, read_llm_step},
        {"shell", {}, read_shell_step},
        {"agent", agent_keys() + words{"prompt"}, read_agent_step},
        {"agents", agent_keys() + phase_keys() + words{"prompt"}, read_agent_phase},
        {"claude", agent_keys(), read_claude_step}};
    return kinds;
}

bool is_among(const words& all, std::string_view word) {
    return std::ranges::find(all, word) != all.end();
}

/// Checks the step's own keys, and returns the kind that one of them names.
const step_kind& kind_of(const node& given, const words& settings) {
    words kinds;
    words of_any_kind;
    for (const auto& kind : step_kinds()) {
        kinds.push_back(kind.key);
        std::ranges::copy_if(kind.own_keys, std::back_inserter(of_any_kind),
                             [&](std::string_view key) { return !is_among(of_any_kind, key); });
    }
    const words usual = settings + words{"name", "description"} + kinds;
    given.allow(usual + of_any_kind);
    const node* named = given.one_of(kinds);
    if (named == nullptr) {
        given.fail("a step needs one of llm, shell, agent or agents");
    }
    const step_kind& kind = *std::ranges::find(step_kinds(), named->key, &step_kind::key);
    for (const auto& entry : given.children) {
        if (!is_among(usual, entry.key) && !is_among(kind.own_keys, entry.key)) {
            entry.fail(text::concat("this has no meaning on a step with '", kind.key, "'"));
        }
    }
    return kind;
}

bool runs_as_batch(const node& settings, const build_context& build) {
    const node* llm = settings.find("llm");
    const node* mode = llm != nullptr && llm->find("run_mode") != nullptr
                           ? llm->find("run_mode")
                           : settings.find("run_mode");
    const bool written =
        mode != nullptr && mode->as_word({"online", "batch"}) == "batch" && llm != nullptr;
    if (written && !build.scope.has_item) {
        mode->fail("only a step of a map can run as a batch");
    }
    return llm != nullptr && build.scope.has_item &&
           (build.surroundings != nullptr ? build.surroundings->as_batch.value_or(written)
                                          : written);
}

/// Has the kind's reader make the step, and gives what its factory refuses a place in the file.
step make_step(const step_kind& kind, const node& settings, const std::string& name,
               const retry_policy& policy, bool as_batch, build_context& build) {
    const node& body = settings.at(kind.key);
    const auto validate = validate_block(settings, *build.document);
    const step_draft draft{body,   settings,
                           name,   read_output_rules(validate ? &*validate : nullptr, build),
                           policy, as_batch};
    try {
        return kind.read(draft, build);
    } catch (const detail::bad_setting& refusal) {
        if (refusal.setting == "validate.command") {
            validate.value().at("command").fail(refusal.cause);
        }
        const node* place = refusal.setting == "hedge"
                                ? find_policy_key(settings, "hedge")
                                : (body.is_map() ? body : settings).find(refusal.setting);
        (place != nullptr ? *place : body).fail(refusal.cause);
    }
}

/// A fallback runs once, within its own timeout or else its step's.
step_action read_fallback_action(const translated_block& block, const node& parent,
                                 const std::string& step_name, build_context& build) {
    const node& given = block.fallback.value();
    if (!block.fallback_is_step) {
        return fallback_value(given.to_json());
    }
    const step_kind& kind = kind_of(given, {"validate", "timeout"});
    const node* timeout = (given.find("timeout") != nullptr ? given : parent).find("timeout");
    const auto once = retry_policy::once();
    const step other = make_step(
        kind, given, step_name,
        timeout != nullptr ? once.timeout(timeout->as_duration(false)) : once, false, build);
    look_over_step(kind.key, given, other, true, build);
    return given.checked([&] { return fallback_step(other); });
}

/// The members of a phase have what were its settings.
void set_endings(step& made, const step_policy& retrying, const step_action& fallback,
                 const node* validator) {
    made.stops_job_if_invalid = retrying.stops_job_if_invalid;
    made.stops_job_if_failed = retrying.stops_job_if_failed;
    made.fallback = fallback;
    made.validator_name = validator != nullptr ? validator->written : "";
    for (auto& member : made.members) {
        set_endings(member, retrying, fallback, validator);
    }
}

void check_deadline_and_hedge(const retry_policy& policy, const node& settings, bool as_batch) {
    const auto& given = detail::settings_of(policy);
    if (!given.has_deadline_or_hedge()) {
        return;
    }
    if (as_batch) {
        find_policy_key(settings, given.deadline ? "deadline" : "hedge")
            ->fail(detail::no_race_in_batches);
    }
    if (given.hedge.max_hedges() > 0 && policy.max_runs() < 2) {
        find_policy_key(settings, "hedge")
            ->fail("a hedge is an attempt, and this step has only one; add a retry block or "
                   "fallback_models");
    }
}

step read_step(const step_kind& kind, const node& settings, const std::string& name,
               build_context& build) {
    const bool as_batch = runs_as_batch(settings, build);
    const step_policy retrying = read_step_policy(settings, as_batch);
    const step_action fallback =
        retrying.fallback_block
            ? read_fallback_action(*retrying.fallback_block, settings, name, build)
            : step_action();
    step made = make_step(kind, settings, name, retrying.policy, as_batch, build);
    look_over_step(kind.key, settings, made, false, build);
    set_endings(made, retrying, fallback, validator_name(settings));
    check_deadline_and_hedge(made.policy, settings, as_batch);
    return made;
}

/// For a block that any step may come to use, so its command may name any variable.
void check_shared_rules(const node* block, const build_context& build) {
    const std::string command = read_output_rules(block, build).command;
    if (!command.empty()) {
        // Not a copy of the job's scope, which would note the fields as read.
        step_scope anywhere(detail::access::runtime(build.scope)->surroundings);
        anywhere.earlier_steps = build.scope.all_steps;
        anywhere.last_shell_step = "any";
        anywhere.has_item = anywhere.has_results = true;
        block->at("command").checked([&] { return detail::shell_command(command, anywhere); });
    }
}

} // namespace

void check_shared_settings(build_context& build) {
    check_agents(*build.document);
    if (const node* validators = build.document->find("validators")) {
        for (const auto& entry : validators->as_map()) {
            check_shared_rules(&entry, build);
        }
    }
    if (const node* defaults = build.document->find("defaults")) {
        defaults->allow(setting_keys() + agent_keys() + words{"llm", "run_mode", "online_after"} +
                        phase_keys());
        read_step_policy(with_defaults(*defaults, nullptr), false);
        check_shared_rules(defaults->find("validate"), build);
        if (const node* llm = defaults->find("llm")) {
            check_llm_block(*llm);
        }
    }
}

std::string step_name(const node& given, std::string_view prefix, std::size_t index) {
    const node* name = given.find("name");
    return name != nullptr ? name->as_name() : text::concat(prefix, "_", std::to_string(index + 1));
}

std::vector<step> read_steps(const node& list, std::string_view prefix, const node* defaults,
                             int item_runs, build_context& build) {
    std::vector<step> steps;
    for (const auto& given : list.as_list()) {
        const step_kind& kind = kind_of(given, setting_keys());
        const node settings = with_defaults(given, defaults);
        build.source->texts_read.clear();
        const step& made = steps.emplace_back(
            read_step(kind, settings, step_name(given, prefix, steps.size()), build));
        build.add_to_plan(made.name, made.policy, item_runs);
        step_outline& outline =
            build.source->outlines.emplace_back(read_outline(kind.key, settings, build));
        outline.list = prefix;
        outline.name = made.name;
        outline.is_named = given.find("name") != nullptr;
        build.scope.earlier_steps.push_back(made.name);
        if (kind.key == "shell") {
            build.scope.last_shell_step = made.name;
        }
    }
    return steps;
}

} // namespace reprise::config
