// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/process/run_process.hpp>
#include <reprise/trace/trace_scope.hpp>

namespace reprise::detail {

/// The git commands that give a retry a clean tree, and put things back after it. Nothing is ever
/// discarded, and what goes wrong is traced as `git_recovery` rather than thrown.
class git_recovery {
public:
    /// `label` marks this job's stashes. `own_files` are never stashed or committed.
    git_recovery(std::filesystem::path directory, std::string label,
                 std::vector<std::filesystem::path> own_files, trace_scope trace);

    /// Stashes changes to tracked files, and commits untracked ones.
    asio::awaitable<void> clean_tree();

    /// Restores the job's stash, if there is one: also that of a process that crashed.
    asio::awaitable<void> restore();

    void report(std::string_view action, std::string_view detail) const;

private:
    using arguments = std::vector<std::string>;

    /// Runs git in the top folder; `output` has lost its final line break.
    asio::awaitable<process_result> git(arguments words, std::string input = {}) const;
    asio::awaitable<process_result> run_git(std::string_view words, std::string last = {}) const;
    asio::awaitable<bool> find_repository();
    asio::awaitable<bool> is_mid_operation() const;
    asio::awaitable<void> stash_modified();
    asio::awaitable<void> commit_untracked();
    asio::awaitable<bool> apply_stash(std::string commit);
    asio::awaitable<std::string> find_stash(std::string mark, std::string field) const;
    arguments over_their_files(arguments words) const;

    std::filesystem::path directory_;
    std::string label_;
    std::vector<std::filesystem::path> own_files_;
    trace_scope trace_;
    bool lacks_identity_ = false;
};

} // namespace reprise::detail
