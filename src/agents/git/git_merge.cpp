// SPDX-License-Identifier: BSL-1.0

#include "agents/git/git_merge.hpp"

#include "agents/work/merge_backup.hpp"
#include "text/ascii.hpp"

#include <set>

namespace reprise::detail {
namespace {

/// Git alone would bring back a file that the user has deleted.
asio::awaitable<void> refuse_to_touch_changes(const git_repository& git,
                                              const std::vector<touched_path>& touched) {
    const auto status = co_await git.list(
        "--no-optional-locks status --porcelain -z --no-renames --untracked-files=all "
        "--ignore-submodules=all");
    std::set<std::string> changed;
    for (const auto& record : status) {
        changed.insert(record.substr(3));
    }
    std::vector<std::string> hindering;
    for (const auto& one : touched) {
        // One that git does not have, and that is not listed, is ignored.
        std::error_code absent;
        const auto found = symlink_status(git.top() / one.path, absent);
        if (changed.contains(one.path) ||
            (one.before.starts_with('0') && exists(found) && !is_directory(found))) {
            hindering.push_back(one.path);
        }
    }
    if (!hindering.empty()) {
        throw git_failure("it would touch uncommitted changes in " + list_of_paths(hindering));
    }
}

/// Moves the tree from `head` on to `commit`, or leaves it as it was.
asio::awaitable<void> move_on_to(const git_repository& git, std::string head, std::string commit,
                                 const std::vector<touched_path>& touched) {
    const merge_backup backup(git);
    co_await backup.begin(head, commit, touched);
    const auto moved = co_await git.run("merge --quiet --ff-only --no-squash --no-autostash "
                                        "--no-overwrite-ignore --no-verify-signatures",
                                        commit);
    // Asked now, since undoing the merge frees space.
    const bool is_full = !moved.success() && git.is_for_full_disk(moved);
    if (std::error_code ignored; moved.signal != 0) {
        remove(git.git_folder() / "index.lock", ignored);
    }
    co_await backup.settle();
    if (is_full) {
        throw git_disk_full(git_repository::complaint_in(moved));
    }
    if (moved.success()) {
        co_return;
    }
    const std::string now = co_await git.ask("rev-parse --verify HEAD");
    if (now != head || text::contains(moved.last_output, ".lock")) {
        throw git_busy(git_repository::complaint_in(moved));
    }
    throw git_failure(git_repository::complaint_in(moved));
}

} // namespace

asio::awaitable<void> merge_commit(const git_repository& git, const git_lock& lock, std::string tip,
                                   std::string message) {
    const std::string head = co_await git.ask("rev-parse --verify HEAD");
    const std::string both = text::concat(tip, " ", head);
    const std::string is_there = "merge-base --is-ancestor " + both;
    const auto there = co_await git.run(is_there);
    if (there.success()) {
        co_return;
    }
    const bool is_mid_operation = co_await git.is_mid_operation();
    if (is_mid_operation) {
        throw git_failure("a merge, a rebase or the like is in progress in the job's tree");
    }
    const std::string trial =
        text::concat("merge-tree --write-tree -z --name-only --no-messages ", head, " ", tip);
    const auto merged = co_await git.run(trial);
    const std::string tree = merged.output.substr(0, merged.output.find('\0'));
    if (merged.exit_status == 1 && !tree.empty()) {
        const auto named = text::split(std::string_view(merged.output).substr(tree.size()), '\0');
        std::vector<std::string> paths(named.begin(), named.end());
        std::erase(paths, "");
        throw git_failure("it conflicts in " + list_of_paths(paths));
    }
    if (!merged.success()) {
        git.fail("", merged);
    }
    const auto touched = co_await paths_between(git, head, tree);
    co_await refuse_to_touch_changes(git, touched);
    auto committing = git.ask(
        git_repository::words_of(text::concat("commit-tree -p ", head, " -p ", tip, " ", tree)),
        std::move(message));
    const std::string commit = co_await std::move(committing);
    lock.note("merge");
    co_await move_on_to(git, head, commit, touched);
}

asio::awaitable<void> undo_cut_merge(const git_repository& git, const git_lock& lock,
                                     std::filesystem::path common_folder) {
    if (lock.left_undone().starts_with("merge")) {
        const auto branch = co_await git.run("symbolic-ref --quiet HEAD");
        for (const auto* name : {"index.lock", "HEAD.lock", "ORIG_HEAD.lock"}) {
            lock.clear_stale(git.git_folder() / name);
        }
        lock.clear_stale(common_folder / (branch.output + ".lock"));
    }
    const merge_backup backup(git);
    co_await backup.settle();
}

} // namespace reprise::detail
