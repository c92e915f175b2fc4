// SPDX-License-Identifier: BSL-1.0

#include "config/steps/agent_reader.hpp"

#include "agents/agent_protocol.hpp"
#include "config/steps/step_kinds.hpp"

namespace reprise::config {
namespace {

std::vector<std::string> read_arguments(const node& list) {
    std::vector<std::string> arguments;
    std::ranges::transform(list.as_list(), std::back_inserter(arguments), &node::as_text);
    return arguments;
}

step step_for_agent(const node& agent, const node& prompt, const std::string& name,
                    const step_draft& draft, build_context& build) {
    build.unpriced.insert("the agent " + agent.as_name());
    const std::string& wording = prompt.as_name();
    return agent_step(build.scope, name, read_agent(agent, &draft.settings, *build.document),
                      wording, draft.validate, draft.policy);
}

phase_options read_phase_options(const node& settings, std::size_t members) {
    phase_options phase;
    phase.parallel = settings.find("parallel") != nullptr && settings.at("parallel").as_bool();
    const node both = settings.over(settings.find("retry_policy"));
    if (const node* mode = both.find("failure_mode")) {
        const auto word = mode->as_word({"fail_fast", "continue", "require_minimum"});
        phase.mode = word == "continue" ? failure_mode::continue_on : failure_mode::require_minimum;
        phase.mode = word == "fail_fast" ? failure_mode::fail_fast : phase.mode;
    }
    if (const node* least = both.find("min_count")) {
        phase.min_count = least->as_count(1, static_cast<int>(members));
    }
    return phase;
}

} // namespace

void check_agents(const node& document) {
    const node* agents = document.find("agents");
    for (const auto& agent : agents != nullptr ? agents->as_map() : std::span<const node>()) {
        agent.allow({"command"});
        if (read_arguments(agent.at("command")).empty()) {
            agent.at("command").fail("name the program and its arguments");
        }
    }
}

agent_options read_agent(const node& name, const node* settings, const node& document) {
    agent_options agent(name.as_name());
    const node* agents = document.find("agents");
    if (const node* own = agents != nullptr ? agents->find(agent.name) : nullptr) {
        agent.command = read_arguments(own->at("command"));
    } else if (!detail::built_in_agent_command(agent.name)) {
        words known{"claude", "codex", "gemini"};
        if (agents != nullptr) {
            std::ranges::transform(agents->children, std::back_inserter(known),
                                   [](const node& entry) { return std::string_view(entry.key); });
        }
        name.fail(text::concat("unknown agent '", agent.name, "'", suggestion(agent.name, known)));
    }
    for (const auto& field : settings != nullptr ? settings->as_map() : std::span<const node>()) {
        if (field.key == "args") {
            agent.arguments = read_arguments(field);
        } else if (field.key == "stall_timeout") {
            agent.stall_timeout = field.as_duration(false);
        } else if (field.key == "git_recovery") {
            agent.git_recovery = field.as_bool();
        }
    }
    return agent;
}

step read_agent_step(const step_draft& draft, build_context& build) {
    return step_for_agent(draft.body, draft.settings.at("prompt"), draft.name, draft, build);
}

step read_claude_step(const step_draft& draft, build_context& build) {
    node claude = draft.body;
    claude.scalar = claude.written = "claude";
    return step_for_agent(claude, draft.body, draft.name, draft, build);
}

step read_agent_phase(const step_draft& draft, build_context& build) {
    std::vector<step> members;
    for (const auto& agent : draft.body.as_list()) {
        if (std::ranges::find(members, agent.as_name(), &step::name) != members.end()) {
            agent.fail(text::concat("'", agent.written, "' is listed twice"));
        }
        members.push_back(
            step_for_agent(agent, draft.settings.at("prompt"), agent.written, draft, build));
    }
    if (members.empty()) {
        draft.body.fail("a phase needs at least one agent");
    }
    const phase_options options = read_phase_options(draft.settings, members.size());
    step phase(draft.name, std::move(members), options);
    phase.policy = draft.policy;
    return phase;
}

} // namespace reprise::config
