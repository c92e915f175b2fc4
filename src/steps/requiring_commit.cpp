// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/worktrees.hpp>

#include "agents/git/git_repository.hpp"
#include "steps/step_runtime.hpp"
#include "text/ascii.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise {
namespace {

/// Empty before the first commit.
asio::awaitable<outcome<std::string>> head_for(const detail::step_runtime& runtime,
                                               const step_context& context) {
    detail::git_repository git(runtime.directory_for(&context));
    if (context.directory().empty()) {
        git.unset.clear(); // The step's own git has them.
    }
    const auto found = co_await git.run("rev-parse --quiet --verify HEAD");
    if (found.exit_status > 1) {
        co_return failure(failure_kind::command, "commit_required needs a git repository: " +
                                                     detail::git_repository::complaint_in(found))
            .as_permanent();
    }
    co_return found.output;
}

} // namespace

step_action requiring_commit(const step_scope& scope, step_action action) {
    const auto runtime = detail::access::runtime(scope);
    // The actions of one handler share its scratch.
    const std::string slot = "head " + std::to_string(++runtime->commits_required);
    return [runtime, slot, action = std::move(action)](
               step_context& context) -> asio::awaitable<outcome<json::value>> {
        // It is stored, so that a commit from before a crash or a failed attempt counts.
        if (context.scratch(slot).is_null()) {
            const auto head = co_await head_for(*runtime, context);
            if (!head) {
                co_return head.error();
            }
            json::value first(*head);
            // So does one from before a dead letter was retried in the same worktree.
            if (auto* heads = detail::task_of(context).workspace_notes("heads")) {
                first = heads->emplace(text::concat(context.step_key(), " ", slot), first)
                            .first->value();
            }
            context.set_scratch(slot, std::move(first));
            co_await context.save();
        }
        auto made = co_await action(context);
        if (!made) {
            co_return made;
        }
        const auto head = co_await head_for(*runtime, context);
        if (!head) {
            co_return head.error();
        }
        if (context.scratch(slot) != json::value(*head)) {
            co_return made;
        }
        failure error(failure_kind::command,
                      "A commit is required, and none was made. Changing files is not enough.");
        error.set_error_type("NoCommitError");
        co_return error;
    };
}

} // namespace reprise
