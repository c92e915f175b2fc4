// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/agent_step.hpp>

#include "steps/agent_call.hpp"
#include "steps/bad_setting.hpp"
#include "steps/output_judge.hpp"
#include "steps/variables/item_use.hpp"

namespace reprise {

agent_options::agent_options(std::string its_name, std::vector<std::string> its_command)
    : name(std::move(its_name)), command(std::move(its_command)) {}

step agent_step(const step_scope& scope, std::string name, agent_options agent,
                std::string_view prompt, output_rules validate, retry_policy policy) {
    detail::refuse_hedge(name, policy);
    const detail::output_judge judge(validate, scope, name, text_author::model);
    auto call =
        detail::from_setting(name, "agent", [&] { return detail::agent_call(agent, scope); });
    auto wording = detail::from_setting(name, "prompt", [&] {
        detail::require_text(prompt);
        return detail::text_template(prompt, scope);
    });
    detail::item_use use;
    use.add_text(wording, scope);
    auto action = [call = std::move(call), wording = std::move(wording), use,
                   judge](step_context& context) -> asio::awaitable<outcome<json::value>> {
        if (auto objection = use.objection(context)) {
            co_return std::move(*objection);
        }
        detail::value_files files;
        auto question = co_await wording.render(context, files);
        if (!question) {
            co_return std::move(question).error();
        }
        auto text = co_await call.run(*question, context);
        if (!text) {
            co_return std::move(text).error();
        }
        detail::judged_text output(std::move(*text), std::move(*question));
        co_return co_await judge.judge(std::move(output), context);
    };
    step made = judge.judged_step(std::move(name), std::move(action), std::move(policy));
    made.reason_to_skip = use.reason_to_skip();
    made.keeps_order = agent.git_recovery;
    made.agent = std::move(agent.name);
    return made;
}

} // namespace reprise
