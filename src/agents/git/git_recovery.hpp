// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_scope.hpp>

#include "agents/work/aside_folder.hpp"

#include <set>

namespace reprise::detail {

/// Gives a retry a clean tree, and puts things back after it. Git never writes to the tree, nothing
/// is ever discarded, and what goes wrong is traced as `git_recovery` rather than thrown.
class git_recovery {
public:
    /// `label` marks what this job sets aside. `own_files` are never moved or committed, and
    /// neither are the files behind this process's standard streams.
    git_recovery(std::filesystem::path directory, std::string label,
                 std::vector<std::filesystem::path> own_files, trace_scope trace);

    /// Sets changes to tracked files aside, and commits those of the untracked ones that the agent
    /// has `made`.
    asio::awaitable<void> clean_tree(const std::set<std::string>& made);

    /// Puts back what the job has set aside: also that of a process that crashed.
    asio::awaitable<void> restore();

    /// The labels under which something is set aside in the tree of `directory`. It runs no git.
    static std::vector<std::string> labels_in(const std::filesystem::path& directory);

    const std::filesystem::path& directory() const noexcept { return git_.top(); }
    const std::vector<std::filesystem::path>& own_files() const noexcept { return own_files_; }
    void report(std::string_view action, std::string_view detail) const;

private:
    using paths = std::vector<aside_path>;

    bool is_own(std::string_view path) const;
    asio::awaitable<void> commit_untracked(const std::set<std::string>& made,
                                           const std::set<std::string>& changed);
    asio::awaitable<paths> choose_paths(std::string status);
    asio::awaitable<void> write_clean_versions(const paths& chosen);
    asio::awaitable<void> set_aside(paths chosen);

    git_repository git_;
    std::optional<aside_folder> aside_;
    std::string label_;
    std::vector<std::filesystem::path> own_files_;
    trace_scope trace_;
    bool has_given_up_ = false;
};

} // namespace reprise::detail
