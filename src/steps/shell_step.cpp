// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/shell_step.hpp>

#include "steps/bad_setting.hpp"
#include "steps/output_judge.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise {

step shell_step(const step_scope& scope, std::string name, std::string_view script,
                output_rules validate, retry_policy policy) {
    detail::refuse_hedge(name, policy);
    const detail::output_judge judge(validate, scope, name, text_author::program);
    auto command =
        detail::from_setting(name, "shell", [&] { return detail::shell_command(script, scope); });
    auto& runtime = *detail::access::runtime(scope);
    if (detail::is_own_step(scope, name) &&
        std::ranges::all_of(command.variables(),
                            [&](const auto& used) { return runtime.is_same_for_all(used); })) {
        runtime.shared_outputs.insert(name);
    }
    auto action = [command = std::move(command),
                   judge](step_context& context) -> asio::awaitable<outcome<json::value>> {
        auto ran = co_await command.run(context);
        detail::leave_evidence(ran, context);
        detail::task_of(context).note_alteration(context.step_key(), detail::alteration_of(ran));
        auto text = detail::command_output(std::move(ran), judge.has_rules());
        if (!text) {
            co_return std::move(text).error();
        }
        detail::judged_text output(std::move(*text));
        co_return co_await judge.judge(std::move(output), context);
    };
    step made = judge.judged_step(std::move(name), std::move(action), std::move(policy));
    made.has_outages = false; // Each item's command may call another host.
    return made;
}

} // namespace reprise
