// SPDX-License-Identifier: BSL-1.0

#include "agents/git_merge.hpp"

#include "text/ascii.hpp"
#include "text/temporary_file.hpp"
#include "text/utf8.hpp"

#include <set>

namespace reprise::detail {
namespace {

using path_set = std::set<std::string, std::less<>>;

path_set paths_in(std::string_view listed) {
    path_set paths;
    for (const auto path : text::split(listed, '\0')) {
        paths.emplace(path);
    }
    paths.erase("");
    return paths;
}

std::string in_words(const path_set& paths) {
    return text::clip(text::join(paths, ", "), 600);
}

asio::awaitable<path_set> paths_between(const git_repository& git, std::string from,
                                        std::string to) {
    const std::string words =
        text::concat("diff-tree -r -z --name-only --no-renames ", from, " ", to);
    const std::string listed = co_await git.ask(words);
    co_return paths_in(listed);
}

/// Git alone would bring back a file that the user has deleted.
asio::awaitable<void> refuse_to_touch_changes(const git_repository& git, const path_set& touched) {
    const std::string status = co_await git.ask(
        "--no-optional-locks status --porcelain -z --no-renames --untracked-files=all");
    path_set hindering;
    for (const auto& record : paths_in(status)) {
        if (touched.contains(std::string_view(record).substr(3))) {
            hindering.insert(record.substr(3));
        }
    }
    if (!hindering.empty()) {
        throw git_failure("it would touch uncommitted changes in " + in_words(hindering));
    }
}

asio::awaitable<process_result> move_on_to(const git_repository& git, std::string commit) {
    return git.run("merge --quiet --ff-only --no-squash --no-autostash --no-overwrite-ignore "
                   "--no-verify-signatures",
                   std::move(commit));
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
        throw git_failure("it conflicts in " +
                          in_words(paths_in(merged.output.substr(tree.size()))));
    }
    if (!merged.success()) {
        throw git_failure(git_repository::complaint_in(merged));
    }
    const path_set touched = co_await paths_between(git, head, tree);
    co_await refuse_to_touch_changes(git, touched);
    auto committing = git.ask(
        git_repository::words_of(text::concat("commit-tree -p ", head, " -p ", tip, " ", tree)),
        std::move(message));
    const std::string commit = co_await std::move(committing);
    lock.note(text::concat("merge ", head, " ", commit));
    const auto moved = co_await move_on_to(git, commit);
    if (moved.success()) {
        co_return;
    }
    const std::string now = co_await git.ask("rev-parse --verify HEAD");
    if (now != head || text::contains(moved.last_output, ".lock")) {
        throw git_busy(git_repository::complaint_in(moved));
    }
    throw git_failure(git_repository::complaint_in(moved));
}

asio::awaitable<void> finish_cut_merge(const git_repository& git, const git_lock& lock,
                                       std::filesystem::path common_folder) {
    const auto noted = git_repository::words_of(lock.left_undone());
    if (noted.size() != 3 || noted[0] != "merge") {
        co_return;
    }
    const auto branch = co_await git.run("symbolic-ref --quiet HEAD");
    for (const auto* name : {"index.lock", "HEAD.lock", "ORIG_HEAD.lock"}) {
        lock.clear_stale(git.git_folder() / name);
    }
    lock.clear_stale(common_folder / (branch.output + ".lock"));
    const auto head = co_await git.run("rev-parse --verify HEAD");
    if (head.output != noted[1]) {
        co_return;
    }
    // Git may have written some of the files and not the index. A file that is as the merge has it,
    // or is empty, is its work; any other is the user's, and hinders the merge as usual.
    const path_set touched = co_await paths_between(git, noted[1], noted[2]);
    const temporary_file index;
    git_repository apart = git;
    apart.variables["GIT_INDEX_FILE"] = index.path();
    std::filesystem::remove(index.path());
    const std::string fill = "read-tree " + noted[2];
    co_await apart.ask(fill);
    const std::string all = co_await apart.ask("ls-files -z");
    const std::string changed = co_await apart.ask("ls-files -z --modified");
    const path_set merged = paths_in(all);
    const path_set differing = paths_in(changed);
    std::string written;
    for (const auto& path : touched) {
        std::error_code ignored;
        if (merged.contains(path) && !differing.contains(path)) {
            written += path + '\0';
        } else if (merged.contains(path) && file_size(git.top() / path, ignored) == 0) {
            remove(git.top() / path, ignored);
        }
    }
    auto adding = git.feed(git_repository::words_of("update-index --add --replace -z --stdin"),
                           std::move(written));
    co_await std::move(adding);
    co_await move_on_to(git, noted[2]);
}

} // namespace reprise::detail
