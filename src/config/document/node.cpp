// SPDX-License-Identifier: BSL-1.0

#include "config/document/node.hpp"

#include "text/ascii.hpp"

namespace reprise::config {
namespace {

struct refused_keys {
    words keys;
    std::string_view advice;
};

/// Keys of the systems whose retry vocabularies we read, for things that we do not do.
const std::vector<refused_keys>& foreign_keys() {
    static const std::vector<refused_keys> table{
        {{"merge"}, "the job has no worktree of its own to merge, so put these steps in reduce"},
        {{"analyze", "analysis", "options", "metadata", "output"},
         "it is a setting of Prodigy's own commands, or one that Prodigy ignores, so remove it"},
        {{"id", "outputs"},
         "Reprise does not list a commit's files, so give a name to a shell step that asks git, "
         "and read it as ${NAME}"},
        {{"on_success"}, "make it the next step"},
        {{"on_exit_code", "when"}, "test for it in the shell, with if or case"},
        {{"foreach"}, "use a map, or a loop in the shell"},
        {{"goal_seek"}, "use validate with on_incomplete"},
        {{"secrets", "profiles", "env_files"},
         "use env at the top, with ${NAME} for what the environment or --env-file holds"},
        {{"env", "clear_env", "temporary"},
         "use env at the top with ${NAME}, or set variables in the shell, as in NAME=value "
         "COMMAND"},
        {{"working_dir"}, "use the shell, as in cd FOLDER && COMMAND"},
        {{"auto_commit"},
         "a step's changes are not committed automatically, so add a shell step with git commit"},
        {{"timeout_per_agent"}, "use agent_timeout_secs"},
        {{"retry_on_failure"}, "use error_policy with a retry_config"},
        {{"context"}, "put the values in the prompt"},
        {{"distinct"}, "make the input a command that leaves out what is repeated"},
        {{"guard"}, "use the filter of a map"},
        {{"dependencies"}, "steps run in their order, so remove it"}};
    return table;
}

std::string_view advice_on(std::string_view holder, std::string_view key) {
    if (key == "context_scope") {
        return "a step sees only what its prompt names, so remove it";
    }
    if (holder == "on_incomplete" && key == "prompt") {
        return "nothing is asked at a terminal, so give a shell or a claude step, or fail_workflow";
    }
    if (holder == "timeout_config") {
        return "only agent_timeout_secs is read here, so give a step its own timeout";
    }
    if (holder == "on_failure" && key == "max_attempts") {
        return "it is for a step's own claude or shell handler, so use a retry block with repair";
    }
    if (holder == "retry_config" && key == "repair") {
        return "an item is not repaired whole, so give the repair to a step";
    }
    // In the other maps, such a key is more likely a mistake for one of ours.
    if (!text::is_one_of(holder, {"", "commands", "phases", "setup", "map", "agent_template",
                                  "reduce", "defaults", "on_failure", "repair", "validate",
                                  "on_incomplete", "steps"})) {
        return {};
    }
    for (const auto& row : foreign_keys()) {
        if (std::ranges::count(row.keys, key) > 0) {
            return row.advice;
        }
    }
    return {};
}

} // namespace

std::shared_ptr<const text::document_origin> workflow_origin(const std::string& file) {
    return std::make_shared<text::document_origin>(text::document_origin{file, advice_on});
}

} // namespace reprise::config
