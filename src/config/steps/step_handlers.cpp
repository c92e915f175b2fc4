// SPDX-License-Identifier: BSL-1.0

#include "config/steps/step_handlers.hpp"

#include <reprise/steps/completion_check.hpp>
#include <reprise/steps/fallbacks.hpp>
#include <reprise/steps/worktrees.hpp>

#include "config/diff/outline_reader.hpp"
#include "config/lint/step_warnings.hpp"
#include "config/retry/vocabularies.hpp"
#include "config/steps/step_kinds.hpp"
#include "config/validation/validate_reader.hpp"
#include "steps/handler_actions.hpp"
#include "steps/time_limit.hpp"

namespace reprise::config {
namespace {

/// Puts the scope back as it was.
class inner_scope {
public:
    explicit inner_scope(build_context& build) : build_(&build), outer_(build.scope) {}
    inner_scope(const inner_scope&) = delete;
    inner_scope& operator=(const inner_scope&) = delete;
    ~inner_scope() { build_->scope = std::move(outer_); }

private:
    build_context* build_;
    step_scope outer_;
};

/// `usual` holds what the step takes from elsewhere, and may be null.
step_action read_inner_step(const node& written, const node* usual, bool as_written,
                            const std::string& step_name, build_context& build) {
    const step_kind& kind = kind_of(written, {"validate", "timeout", "capture_output"});
    if (const node* capture = written.find("capture_output");
        capture != nullptr && capture->scalar != json::value(false)) {
        capture->fail("the output of a step within a step is not kept; write it to a file");
    }
    const node given = settings_of_step(written, usual, build);
    if (const node* checker =
            given.find("validate") != nullptr ? work_key_in(given.at("validate")) : nullptr) {
        checker->fail("a step within a step can have no check of its work");
    }
    const node* timeout = given.find("timeout");
    const auto once = retry_policy::once();
    const step other = make_step(
        kind, given, step_name,
        timeout != nullptr ? once.timeout(timeout->as_duration(false)) : once, false, build);
    look_over_step(kind.key, given, other, true, build);
    const step_action action = given.checked([&] { return fallback_step(other); });
    return as_written && kind.key != "shell" ? detail::untold(action) : action;
}

/// What a repair or a checker takes from `defaults`.
std::optional<node> shared_settings(const node* defaults) {
    if (defaults == nullptr) {
        return std::nullopt;
    }
    node shared = *defaults;
    std::erase_if(shared.children, [](const node& entry) {
        return !text::is_one_of(entry.key, {"timeout", "args", "stall_timeout", "llm"});
    });
    return shared;
}

/// A command, a step, a list of those, or a map with such a list as its `commands`.
step_action read_inner_steps(const node& given, bool as_written, const std::string& step_name,
                             const node* defaults, build_context& build) {
    const node* list = given.find("commands");
    if (list != nullptr) {
        given.allow({"commands", "timeout", "commit_required"});
    }
    const auto usual = shared_settings(defaults);
    std::vector<step_action> actions;
    for (const auto& one : (list != nullptr ? *list : given).as_several()) {
        const node step = one.is_map() ? one : one.with_entries(one.key, {one.renamed("shell")});
        const bool names_failure = text::contains_any(
            essence_of(&step), {"${shell.output", "${shell.stderr", "${error.message"});
        actions.push_back(read_inner_step(step, usual ? &*usual : nullptr,
                                          as_written || names_failure, step_name, build));
    }
    if (actions.empty()) {
        given.fail("there must be at least one step");
    }
    step_action all = detail::in_turn(std::move(actions));
    if (list != nullptr && requires_commit(given)) {
        all = requiring_commit(build.scope, std::move(all));
    }
    if (list == nullptr || given.find("timeout") == nullptr) {
        return all;
    }
    return [all = std::move(all), limit = given.at("timeout").as_duration(false)](
               step_context& context) { return detail::within(limit, all(context)); };
}

void read_on_incomplete(const node& given, const node* defaults, build_context& build,
                        step& check) {
    const node* rounds = given.find("max_attempts");
    const node* fails = given.find("fail_workflow");
    const int most = rounds != nullptr ? rounds->as_count(0) : 2;
    if (fails != nullptr && !fails->as_bool()) {
        check.policy = check.policy.on_exhaustion(exhaustion::skip);
    }
    if (const node* prompt = given.find("prompt");
        prompt != nullptr && given.find("agent") == nullptr) {
        given.with_entries(given.key, {*prompt}).allow({});
    }
    const node handler = given.is_map() ? given.without({"max_attempts", "fail_workflow"}) : given;
    if (handler.is_map() && handler.children.empty()) {
        return;
    }
    const inner_scope guard(build);
    build.scope.has_report = true;
    check.policy = check.policy.max_retries(most);
    check.repair = read_inner_steps(handler, true, check.name, defaults, build);
    check.after_failed_repair = on_failed_repair::stop;
}

} // namespace

step_action read_fallback(const translated_block& block, const node& parent,
                          const std::string& step_name, build_context& build) {
    const node& given = block.fallback.value();
    if (!block.fallback_is_step) {
        return fallback_value(given.to_json());
    }
    const inner_scope guard(build);
    build.scope.has_failure = true;
    if (given.key == "on_failure" && !build.scope.last_shell_step.empty() &&
        text::contains(essence_of(&given), "${shell.output")) {
        build.source->warn(given, text::concat("in this fallback ${shell.output} is the output of ",
                                               build.scope.last_shell_step,
                                               "; the run that failed is in ${error.message}"));
    }
    const node* timeout = parent.find("timeout");
    const node usual = parent.with_entries(parent.key, timeout != nullptr ? std::vector{*timeout}
                                                                          : std::vector<node>());
    const node* fails = given.key == "on_failure" ? given.find("fail_workflow") : nullptr;
    const step_action action =
        read_inner_step(fails != nullptr ? given.without({"fail_workflow"}) : given, &usual, false,
                        step_name, build);
    return fails != nullptr && !fails->as_bool() ? detail::or_nothing(action) : action;
}

bool is_repair(const node* given) {
    return given != nullptr && given->scalar != json::value(false);
}

step_action read_repair(const node& given, bool as_written, const std::string& step_name,
                        const node* defaults, build_context& build) {
    if (!is_repair(&given)) {
        return {};
    }
    if (given.scalar.is_bool()) {
        given.expected("a command, a step, a list of them, or false");
    }
    const inner_scope guard(build);
    build.scope.has_failure = true;
    build.scope.last_shell_step.clear();
    return read_inner_steps(given, as_written, step_name, defaults, build);
}

std::optional<step> read_work_check(const node& block, const std::string& step_name,
                                    const node* defaults, build_context& build) {
    const node* any = work_key_in(block);
    if (any == nullptr) {
        return std::nullopt;
    }
    node checkers = block.with_entries("commands", {});
    checkers.form = node::shape::list;
    for (const auto& entry : block.children) {
        if (entry.key == "shell" || entry.key == "claude") {
            checkers.children.push_back(entry.with_entries(block.key, {entry}));
        } else if (entry.key == "commands") {
            std::ranges::copy(entry.as_several(), std::back_inserter(checkers.children));
        }
    }
    if (checkers.children.empty()) {
        any->fail(text::concat(
            "this needs a checker of the work: shell, claude or commands",
            block.find("command") != nullptr ? "; command judges the step's output instead" : ""));
    }
    node steps = block.with_entries(block.key, {checkers});
    if (const node* timeout = block.find("timeout")) {
        steps.children.push_back(*timeout);
    }
    const step_action checking = read_inner_steps(steps, true, step_name, defaults, build);
    const node* threshold = block.find("threshold");
    const node* file = block.find("result_file");
    const double least = threshold != nullptr ? threshold->as_number(0, 100) : 100;
    // An agent exits with 0 whatever it has found.
    const bool needs_report =
        threshold != nullptr || std::ranges::any_of(checkers.children, [](const node& one) {
            return one.is_map() && one.one_of({"claude", "agent", "llm"}) != nullptr;
        });
    step check("validate", (file != nullptr ? *file : block).checked([&] {
        return completion_check(build.scope, checking,
                                file != nullptr ? with_braced_names(file->as_name(), build) : "",
                                least, needs_report);
    }));
    check.policy = check.policy.pass_failure_context(false);
    check.has_outages = false;
    if (const node* handler = block.find("on_incomplete")) {
        read_on_incomplete(*handler, defaults, build, check);
    }
    return check;
}

} // namespace reprise::config
