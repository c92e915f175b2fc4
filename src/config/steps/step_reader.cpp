// SPDX-License-Identifier: BSL-1.0

#include "config/steps/step_reader.hpp"

#include "batch/policy_limits.hpp"
#include "config/diff/outline_reader.hpp"
#include "config/lint/diagnostics.hpp"
#include "config/lint/step_warnings.hpp"
#include "config/retry/vocabularies.hpp"
#include "config/steps/agent_reader.hpp"
#include "config/steps/capture_reader.hpp"
#include "config/steps/llm_reader.hpp"
#include "config/steps/step_handlers.hpp"
#include "config/steps/step_kinds.hpp"
#include "config/validation/validate_reader.hpp"
#include "steps/bad_setting.hpp"
#include "steps/handler_actions.hpp"
#include "steps/step_runtime.hpp"
#include "steps/time_limit.hpp"
#include "steps/variables/shell_command.hpp"

namespace reprise::config {
namespace {

const words& setting_keys() {
    static const words keys{"validate",     "timeout", "on_failure", "refine",
                            "retry_config", "retry",   "reprompt",   "retry_policy",
                            "deadline",     "hedge",   "repair"};
    return keys;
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

struct step_handlers {
    step_action fallback;
    step_action repair;
    step_action reprompt_repair;
};

step_handlers read_handlers(const node& settings, const step_policy& retrying,
                            const std::string& name, const node* defaults, build_context& build) {
    // Its handlers know the run that failed by the name that its output will have.
    const auto outer = build.scope.captures;
    for (const auto* key : {"capture", "capture_output"}) {
        if (const node* own = settings.find(key); own != nullptr && own->scalar.is_string()) {
            build.scope.captures[own->written].clear();
        }
    }
    const auto repair_in = [&](const std::optional<node>& given) {
        return given ? read_repair(*given, given->key == "on_failure", name, defaults, build)
                     : step_action();
    };
    step_handlers made{retrying.fallback_block
                           ? read_fallback(*retrying.fallback_block, settings, name, build)
                           : step_action(),
                       repair_in(retrying.repair), repair_in(retrying.reprompt_repair)};
    build.scope.captures = outer;
    return made;
}

void check_repair(const node& given, const step_policy& retrying, const step& made, bool as_batch,
                  build_context& build) {
    if (spells_repair(given) && retrying.fallback_block) {
        build.source->warn(given.at("on_failure"),
                           "beside the step's own retry block this is a fallback, whose answer "
                           "takes the step's place; to fix and run again, move it into the block "
                           "as its repair");
    }
    const auto& repair = made.repair ? retrying.repair : retrying.reprompt_repair;
    if (!repair || !(made.repair || made.reprompt_repair)) {
        return;
    }
    if (as_batch) {
        repair->fail(detail::no_repair_in_batches);
    }
    if (made.policy.max_runs() < 2) {
        build.source->warn(*repair, text::concat("a repair runs between attempts, and ", made.name,
                                                 " has only one"));
    }
}

/// The members of a phase have what were its settings.
void set_endings(step& made, const step_policy& retrying, const step_handlers& handlers,
                 const node* validator) {
    made.stops_job_if_invalid = retrying.stops_job_if_invalid;
    made.stops_job_if_failed = retrying.stops_job_if_failed;
    made.accepts_invalid = retrying.accepts_invalid;
    made.accepts_no_answer = retrying.accepts_no_answer;
    made.fallback = handlers.fallback;
    made.repair = handlers.repair;
    made.reprompt_repair = handlers.reprompt_repair;
    made.validator_name = validator != nullptr ? validator->written : "";
    for (auto& member : made.members) {
        set_endings(member, retrying, handlers, validator);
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

bool falls_back_on_agent(const step_policy& retrying) {
    if (!retrying.fallback_block || !retrying.fallback_block->fallback_is_step) {
        return false;
    }
    const node& fallback = retrying.fallback_block->fallback.value();
    const node* fails = fallback.find("fail_workflow");
    return fallback.one_of({"claude", "agent"}) != nullptr &&
           (fails == nullptr || fails->as_bool());
}

step read_step(const step_kind& kind, const node& given, const node& settings,
               const std::string& name, const node* defaults, build_context& build) {
    const bool as_batch = runs_as_batch(settings, build);
    step_policy retrying;
    step_handlers handlers;
    read_part([&] { retrying = read_step_policy(settings, as_batch); });
    read_part([&] { handlers = read_handlers(settings, retrying, name, defaults, build); });
    step made = make_step(kind, settings, name, retrying.policy, as_batch, build);
    look_over_step(kind.key, settings, made, false, build);
    set_endings(made, retrying, handlers, validator_name(settings));
    if (made.fallback) {
        build.output_rules.erase(name);
    }
    if (kind.key == "shell" && falls_back_on_agent(retrying)) {
        // An agent is there to make the command pass, and its answer does not show that it has.
        made.fallback = detail::checked_before_merge(
            made.fallback,
            [action = made.action, limit = detail::settings_of(made.policy).timeout](
                step_context& context) { return detail::within(limit, action(context)); });
    }
    check_repair(given, retrying, made, as_batch, build);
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

step read_listed_step(const node& given, const std::string& name, std::string_view prefix,
                      const node* defaults, int item_runs, build_context& build) {
    if (given.form == node::shape::scalar && !given.is_null()) {
        given.expected("a map of keys and values, such as {shell: COMMAND} or {claude: PROMPT}");
    }
    const step_kind& kind =
        kind_of(given, setting_keys() + words{"capture", "capture_output", "capture_format"});
    const node settings = settings_of_step(given, defaults, build);
    build.source->texts_read.clear();
    step made = read_step(kind, given, settings, name, defaults, build);
    build.add_to_plan(made.name, made.policy, item_runs, made.repair || made.reprompt_repair);
    step_outline& outline =
        build.source->outlines.emplace_back(read_outline(kind.key, settings, build));
    made.reads = outline.reads;
    outline.list = prefix;
    outline.name = made.name;
    outline.is_named = given.find("name") != nullptr;
    build.scope.earlier_steps.push_back(made.name);
    if (kind.key == "shell") {
        build.scope.last_shell_step = made.name;
    }
    read_captures(kind.key, settings, made, build);
    const auto validate = validate_block(settings, *build.document);
    if (auto check =
            validate ? read_work_check(*validate, made.name, defaults, build) : std::nullopt) {
        build.add_to_plan(text::concat(made.name, "/", check->name), check->policy, item_runs,
                          static_cast<bool>(check->repair));
        made.checks.push_back(std::move(*check));
    }
    return made;
}

} // namespace

void check_shared_settings(build_context& build) {
    read_part([&] { check_agents(*build.document); });
    if (const node* validators = build.document->find("validators")) {
        for (const auto& entry : validators->as_map()) {
            read_part([&] { check_shared_rules(&entry, build); });
        }
    }
    if (const node* defaults = build.document->find("defaults")) {
        defaults->allow(setting_keys() + agent_keys() + words{"llm", "run_mode", "online_after"} +
                        phase_keys());
        read_part([&] { read_step_policy(with_defaults(*defaults, nullptr), false); });
        read_part([&] { check_shared_rules(defaults->find("validate"), build); });
        if (const node* llm = defaults->find("llm")) {
            read_part([&] { check_llm_block(*llm); });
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
    for (std::size_t index = 0; const auto& given : list.as_list()) {
        const std::string name = step_name(given, prefix, index++);
        if (read_part([&] {
                steps.push_back(read_listed_step(given, name, prefix, defaults, item_runs, build));
            })) {
            continue;
        }
        // Later steps may still name it, and what it captures.
        build.scope.earlier_steps.push_back(build.scope.last_shell_step = name);
        for (const auto* key : {"capture", "capture_output"}) {
            if (const node* capture = given.find(key)) {
                build.scope.captures[capture->written] = name;
            }
        }
    }
    return steps;
}

} // namespace reprise::config
