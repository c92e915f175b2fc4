// SPDX-License-Identifier: BSL-1.0

#include "config/steps/step_kinds.hpp"

#include <reprise/steps/shell_step.hpp>
#include <reprise/steps/worktrees.hpp>

#include "config/lint/diagnostics.hpp"
#include "config/retry/vocabularies.hpp"
#include "config/validation/validate_reader.hpp"
#include "steps/bad_setting.hpp"
#include "steps/step_runtime.hpp"

namespace reprise::config {
namespace {

step read_shell_step(const step_draft& draft, build_context& build) {
    return shell_step(build.scope, draft.name, draft.body.as_name(), draft.validate, draft.policy);
}

const std::vector<step_kind>& step_kinds() {
    static const std::vector<step_kind> kinds{
        {"llm", {"run_mode", "online_after", "allow_empty"}, read_llm_step},
        {"shell", {}, read_shell_step},
        {"agent", agent_keys() + words{"prompt", "prompt_file"}, read_agent_step},
        {"agents", agent_keys() + phase_keys() + words{"prompt", "prompt_file"}, read_agent_phase},
        {"claude", agent_keys(), read_claude_step},
        {"write_file", {}, read_write_file_step}};
    return kinds;
}

bool is_among(const words& all, std::string_view word) {
    return std::ranges::find(all, word) != all.end();
}

step read_of_kind(const step_kind& kind, const step_draft& draft,
                  const std::optional<node>& validate, build_context& build) {
    try {
        return kind.read(draft, build);
    } catch (const detail::bad_setting& refusal) {
        if (constexpr std::string_view block = "validate."; refusal.setting.starts_with(block)) {
            validate.value().at(refusal.setting.substr(block.size())).fail(refusal.cause);
        }
        const node* place =
            refusal.setting == "hedge"
                ? find_policy_key(draft.settings, "hedge")
                : (draft.body.is_map() ? draft.body : draft.settings).find(refusal.setting);
        const node& wrong = place != nullptr ? *place : draft.body;
        std::string causes = refusal.cause;
        for (const auto& cause : refusal.other_causes) {
            causes += text::concat("\n", wrong.place(), ": ", cause);
        }
        wrong.fail(causes);
    }
}

/// A step, `defaults` or an `llm` block, with the text of its `prompt_file` as its `prompt`.
node with_prompt_read(node holder, detail::workflow_source& source) {
    holder.one_of({"prompt", "prompt_file"});
    for (auto& entry : holder.children) {
        if (entry.key == "llm" && entry.is_map()) {
            entry = with_prompt_read(entry, source);
        } else if (entry.key == "prompt_file") {
            const std::string read = text::replace_all(source.linked_text(entry), "\r\n", "\n");
            if (text::trim(read).empty()) {
                entry.fail("the file is empty");
            }
            entry = entry.with_text("prompt", read.substr(0, read.find_last_not_of('\n') + 1));
        }
    }
    return holder;
}

} // namespace

const words& agent_keys() {
    static const words keys{"args", "stall_timeout", "git_recovery"};
    return keys;
}

const words& phase_keys() {
    static const words keys{"parallel", "failure_mode", "min_count"};
    return keys;
}

const step_kind& kind_of(const node& given, const words& settings) {
    words kinds;
    words of_any_kind;
    for (const auto& kind : step_kinds()) {
        kinds.push_back(kind.key);
        std::ranges::copy_if(kind.own_keys, std::back_inserter(of_any_kind),
                             [&](std::string_view key) { return !is_among(of_any_kind, key); });
    }
    const words usual = settings + words{"name", "description", "commit_required"} + kinds;
    given.allow(usual + of_any_kind);
    const node* named = given.one_of(kinds);
    if (named == nullptr) {
        given.fail("a step needs one of llm, shell, agent or agents, or else claude or write_file");
    }
    const step_kind& kind = *std::ranges::find(step_kinds(), named->key, &step_kind::key);
    for (const auto& entry : given.children) {
        if (!is_among(usual, entry.key) && !is_among(kind.own_keys, entry.key)) {
            entry.report(text::concat("this has no meaning on a step with '", kind.key, "'"));
        }
    }
    return kind;
}

std::string with_braced_names(const std::string& given, const build_context& build) {
    return detail::with_braces(given, detail::access::runtime(build.scope)->surroundings.variables);
}

node settings_of_step(const node& given, const node* defaults, const build_context& build) {
    const auto usual = defaults != nullptr
                           ? std::optional(with_prompt_read(*defaults, *build.source))
                           : std::nullopt;
    node step = with_defaults(with_prompt_read(given, *build.source), usual ? &*usual : nullptr);
    for (auto& entry : step.children) {
        if (entry.key == "claude" && entry.scalar.is_string()) {
            entry = entry.with_text(entry.key, with_braced_names(entry.written, build));
        }
    }
    return step;
}

bool requires_commit(const node& settings) {
    const node* given = settings.find("commit_required");
    return given != nullptr && given->as_bool();
}

step make_step(const step_kind& kind, const node& settings, const std::string& name,
               const retry_policy& policy, bool as_batch, build_context& build) {
    const auto validate = validate_block(settings, *build.document);
    output_rules rules;
    read_part([&] { rules = read_output_rules(validate ? &*validate : nullptr, build); });
    const step_draft draft{settings.at(kind.key), settings, name, rules, policy, as_batch};
    step made = read_of_kind(kind, draft, validate, build);
    if (rules.rules && made.members.empty() && detail::is_own_step(build.scope, name)) {
        build.output_rules.emplace(name, *rules.rules);
    }
    if (!requires_commit(settings)) {
        return made;
    }
    if (kind.key == "llm") {
        settings.at("commit_required").fail("a model call makes no commit");
    }
    for (step& doer : made.members.empty() ? std::span(&made, 1) : std::span<step>(made.members)) {
        doer.action = requiring_commit(build.scope, std::move(doer.action));
    }
    return made;
}

} // namespace reprise::config
