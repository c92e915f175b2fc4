// SPDX-License-Identifier: BSL-1.0

#include "agents/git/git_restoring.hpp"

#include "agents/git/git_stash.hpp"
#include "async/own_thread.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <set>

namespace reprise::detail {
namespace {

using aside_paths = std::vector<aside_path>;

/// Returns the paths that conflict, as `stage_again` does.
asio::awaitable<std::set<std::string>> put_files_back(const git_repository& git,
                                                      aside_folder& aside, const aside_paths& all) {
    std::set<std::string> conflicts;
    std::vector<const aside_path*> to_merge;
    const auto move_back = [&] {
        for (const auto& one : all) {
            if (!aside.put_back(one)) {
                conflicts.insert(one.change.path);
                if (aside.can_merge(one)) {
                    to_merge.push_back(&one);
                }
            }
        }
    };
    co_await on_own_thread(move_back);
    for (const auto* one : to_merge) {
        process_options merging(git_repository::arguments{
            "merge-file", "--stdout", aside.in_tree(*one), aside.clean(*one), aside.yours(*one)});
        const auto merged = co_await git.run_exactly(std::move(merging));
        const auto write = [&] { aside.put_merged(*one, merged.output); };
        if (merged.success()) {
            co_await on_own_thread(write);
            conflicts.erase(one->change.path);
        }
    }
    co_return conflicts;
}

/// The stash does not hold new files, so git's collector may have taken their staged content.
asio::awaitable<void> write_staged_objects(const git_repository& git, const aside_paths& all) {
    for (const auto& one : all) {
        if (!one.change.is_in_head()) {
            const std::string object =
                one.change.in_index.substr(one.change.in_index.find(' ') + 1);
            const auto found = co_await git.run("cat-file -e", object);
            if (!found.success()) {
                co_await git.run("hash-object -w --", one.change.path);
            }
        }
    }
}

asio::awaitable<std::set<std::string>> stage_again(const git_repository& git,
                                                   const aside_paths& all) {
    const auto index = co_await git.index();
    std::set<std::string> conflicts;
    std::string entries;
    for (const auto& one : all) {
        const changed_path& change = one.change;
        const auto now = index.find(change.path);
        const auto is_as = [&](const std::string& entry) {
            return now == index.end() ? entry.starts_with('0') : now->second.ends_with(entry);
        };
        if (!change.is_staged || is_as(change.in_index)) {
            continue;
        }
        if (is_as(change.in_head)) {
            entries.append(text::concat(change.in_index, "\t", change.path)) += '\0';
        } else if (change.has_unstaged) {
            conflicts.insert(change.path); // The staged version is in the stash alone.
        }
    }
    co_await set_index(git, std::move(entries));
    co_return conflicts;
}

} // namespace

asio::awaitable<restoration> put_back(const git_repository& git, aside_folder& aside,
                                      std::string label) {
    const bool has_folder = exists(aside.path());
    if (has_folder && !aside.try_hold()) {
        co_return restoration();
    }
    git_stash stash(git, label);
    const bool has_stash = co_await stash.find();
    if (!has_folder && !has_stash) {
        co_return restoration();
    }
    // Whoever aborts a merge or a rebase loses the edits in the tree, so then the stash stays.
    const bool busy = co_await git.is_mid_operation();
    bool whole = has_folder && !busy;
    std::set<std::string> conflicts;
    if (has_folder) {
        const aside_paths all = aside.paths();
        conflicts = co_await put_files_back(git, aside, all);
        co_await write_staged_objects(git, all);
        auto unstaged = co_await stage_again(git, all);
        conflicts.merge(unstaged);
        whole = whole && conflicts.empty();
    }
    std::string kept;
    if (whole) {
        co_await stash.drop();
    } else if (has_stash) {
        const std::string entry = co_await stash.keep();
        kept = ", and are kept as " + entry;
    }
    std::filesystem::path originals;
    const auto finish = [&] { originals = aside.finish(); };
    co_await on_own_thread(finish);
    if (whole && originals.empty()) {
        co_return restoration{true, ""};
    }
    co_return restoration{
        false,
        text::concat(
            "the stashed changes ", has_folder ? "conflict with the agent's" : "are not back",
            conflicts.empty() ? "" : " in ", text::clip(text::join(conflicts, ", "), 300), kept,
            originals.empty() ? "" : "; the files as they were are in ", originals.string())};
}

asio::awaitable<void> set_index(const git_repository& git, std::string entries) {
    if (!entries.empty()) {
        auto setting = git.feed({"update-index", "-z", "--index-info"}, std::move(entries));
        const auto result = co_await std::move(setting);
        if (!result.success()) {
            throw std::runtime_error(git_repository::complaint_in(result));
        }
    }
    co_await git.run("update-index -q --refresh");
}

} // namespace reprise::detail
