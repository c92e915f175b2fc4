// SPDX-License-Identifier: BSL-1.0

#include "config/step_reader.hpp"

#include "config/llm_step.hpp"
#include "config/vocabularies.hpp"
#include "steps/agent_call.hpp"
#include "text/ascii.hpp"

namespace reprise::config {
namespace {

const words& setting_keys() {
    static const words keys{"validate",     "timeout", "on_failure", "refine",
                            "retry_config", "retry",   "reprompt",   "retry_policy"};
    return keys;
}

const words& agent_keys() {
    static const words keys{"args", "stall_timeout", "git_recovery"};
    return keys;
}

/// Checks the step's own keys, and returns the one that says what it does.
const node& kind_of(const node& given, const words& settings) {
    const words kinds{"llm", "shell", "agent", "agents", "claude"};
    const words of_phase{"parallel", "failure_mode", "min_count"};
    const words usual = settings + words{"name", "description"};
    given.allow(usual + kinds + agent_keys() + of_phase + words{"prompt", "run_mode"});
    const node* kind = given.one_of(kinds);
    if (kind == nullptr) {
        given.fail("a step needs one of llm, shell, agent or agents");
    }
    words own = kind->key == "llm" ? words{"run_mode"} : agent_keys();
    own = kind->key == "shell" ? words()
                               : own + words(kind->key.starts_with("agent") ? 1 : 0, "prompt") +
                                     (kind->key == "agents" ? of_phase : words());
    own = own + usual + kinds;
    for (const auto& entry : given.children) {
        if (std::ranges::find(own, entry.key) == own.end()) {
            entry.fail(text::concat("this has no meaning on a step with '", kind->key, "'"));
        }
    }
    return *kind;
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

/// The step's `validate`, over the entry of `validators` that `reprompt.validation` names.
output_judge read_judge(const node& settings, build_context& build, step& made) {
    const node* own = settings.find("validate");
    const node* name =
        settings.find("reprompt") != nullptr ? settings.at("reprompt").find("validation") : nullptr;
    if (name == nullptr) {
        return {own, build, made.author};
    }
    const node* validators = build.document->find("validators");
    const node* named = validators != nullptr ? validators->find(name->as_name()) : nullptr;
    if (named == nullptr) {
        words known;
        for (const auto& entry :
             validators != nullptr ? validators->as_map() : std::span<const node>()) {
            known.push_back(entry.key);
        }
        name->fail(text::concat("there is no entry '", name->written, "' under validators",
                                suggestion(name->written, known)));
    }
    for (const auto& rule : named->as_map()) {
        if (own != nullptr && own->find(rule.key) != nullptr) {
            own->at(rule.key).fail(text::concat("the validator '", name->written,
                                                "' sets this too; keep one of them"));
        }
    }
    made.validator_name = name->written;
    const node both = named->over(own);
    return {&both, build, made.author};
}

step_action shell_action(const node& script, const output_judge& judge,
                         const build_context& build) {
    return [command = shell_command(script, build),
            judge](step_context& context) -> asio::awaitable<outcome<json::value>> {
        auto ran = co_await command.run(context);
        auto text = command_output(std::move(ran), judge.has_rules());
        if (!text) {
            co_return std::move(text).error();
        }
        co_return co_await judge.judge(std::move(*text), context);
    };
}

void make_agent_step(const node& name, const node& prompt, const node& settings,
                     const output_judge& judge, const build_context& build, step& made) {
    prompt.as_name();
    made.agent = name.as_name();
    made.action = [agent = agent_call(name, &settings, build),
                   wording = text_template(prompt, build.scope),
                   judge](step_context& context) -> asio::awaitable<outcome<json::value>> {
        value_files files;
        auto text = co_await wording.render(context, files);
        if (text) {
            text = co_await agent.run(std::move(*text), context);
        }
        if (!text) {
            co_return std::move(text).error();
        }
        co_return co_await judge.judge(std::move(*text), context);
    };
}

/// Turns `made` into a phase whose members have what were its settings.
void make_phase(const node& settings, const output_judge& judge, const build_context& build,
                step& made) {
    std::vector<step> members;
    for (const auto& name : settings.at("agents").as_list()) {
        if (std::ranges::find(members, name.as_name(), &step::name) != members.end()) {
            name.fail(text::concat("'", name.written, "' is listed twice"));
        }
        make_agent_step(name, settings.at("prompt"), settings, judge, build,
                        members.emplace_back(made));
        members.back().name = name.written;
    }
    if (members.empty()) {
        settings.at("agents").fail("a phase needs at least one agent");
    }
    made.members = std::move(members);
    made.phase.parallel = settings.find("parallel") != nullptr && settings.at("parallel").as_bool();
    const node both = settings.over(settings.find("retry_policy"));
    if (const node* mode = both.find("failure_mode")) {
        const auto word = mode->as_word({"fail_fast", "continue", "require_minimum"});
        made.phase.mode =
            word == "continue" ? failure_mode::continue_on : failure_mode::require_minimum;
        made.phase.mode = word == "fail_fast" ? failure_mode::fail_fast : made.phase.mode;
    }
    if (const node* least = both.find("min_count")) {
        made.phase.min_count = least->as_count(1, static_cast<int>(made.members.size()));
    }
}

void read_action(const node& kind, const node& settings, bool as_batch, build_context& build,
                 step& made) {
    made.author = kind.key == "shell" ? text_author::program : text_author::model;
    const output_judge judge = read_judge(settings, build, made);
    made.yields_json = judge.wants_json();
    if (kind.key == "llm") {
        build_llm_step(settings.at("llm"), judge, as_batch, build, made);
    } else if (kind.key == "shell") {
        made.action = shell_action(kind, judge, build);
    } else if (kind.key == "agents") {
        make_phase(settings, judge, build, made);
    } else if (kind.key == "agent") {
        make_agent_step(kind, settings.at("prompt"), settings, judge, build, made);
    } else {
        node name = kind;
        name.scalar = name.written = "claude";
        make_agent_step(name, kind, settings, judge, build, made);
    }
}

/// A fallback runs once, within its own timeout or else its step's.
step_action read_fallback_action(const translated_block& block, const node& parent,
                                 const std::string& step_name, build_context& build) {
    const node& given = block.fallback.value();
    if (!block.fallback_is_step) {
        return [value = given.to_json()](step_context&) -> asio::awaitable<outcome<json::value>> {
            co_return value;
        };
    }
    step made(step_name, step_action());
    read_action(kind_of(given, {"validate", "timeout"}), given, false, build, made);
    if (made.policy.max_runs() > 1) {
        given.fail("a fallback runs once, so it cannot have fallback_models");
    }
    const node* timeout = (given.find("timeout") != nullptr ? given : parent).find("timeout");
    return [action = made.action, limit = timeout != nullptr
                                              ? std::optional(timeout->as_duration(false))
                                              : std::nullopt](step_context& context) {
        context.current.alternative = 0;
        return within(limit, action(context));
    };
}

} // namespace

void check_shared_settings(build_context& build) {
    check_agents(*build.document);
    build_context lenient = build;
    lenient.scope = {build.scope.constants, build.scope.all_steps, {}, "any", true, true};
    if (const node* validators = build.document->find("validators")) {
        for (const auto& entry : validators->as_map()) {
            static_cast<void>(output_judge(&entry, lenient));
        }
    }
    if (const node* defaults = build.document->find("defaults")) {
        defaults->allow(setting_keys() + agent_keys() +
                        words{"llm", "run_mode", "parallel", "failure_mode", "min_count"});
        read_step_policy(with_defaults(*defaults, nullptr), false);
        static_cast<void>(output_judge(defaults->find("validate"), lenient));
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
        const node& kind = kind_of(given, setting_keys());
        const node settings = with_defaults(given, defaults);
        const bool as_batch = runs_as_batch(settings, build);
        const step_policy retrying = read_step_policy(settings, as_batch);
        step& made = steps.emplace_back(step_name(given, prefix, steps.size()), step_action(),
                                        retrying.policy);
        made.stops_job_if_invalid = retrying.stops_job_if_invalid;
        made.stops_job_if_failed = retrying.stops_job_if_failed;
        if (retrying.fallback_block) {
            made.fallback =
                read_fallback_action(*retrying.fallback_block, settings, made.name, build);
        }
        read_action(kind, settings, as_batch, build, made);
        build.add_to_plan(made.name, made.policy, item_runs);
        build.scope.earlier_steps.push_back(made.name);
        if (kind.key == "shell") {
            build.scope.last_shell_step = made.name;
        }
    }
    return steps;
}

} // namespace reprise::config
