// SPDX-License-Identifier: BSL-1.0

// Puts back what git_recovery.cpp has set aside.

#include "agents/git/git_recovery.hpp"

#include "agents/git/git_stash.hpp"
#include "async/own_thread.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <fstream>

namespace reprise::detail {

std::vector<std::string> git_recovery::labels_in(const std::filesystem::path& directory) {
    namespace fs = std::filesystem;
    std::error_code unreadable;
    auto top = fs::weakly_canonical(fs::absolute(directory / ".", unreadable), unreadable);
    while (top.has_relative_path() && !exists(top / ".git", unreadable)) {
        top = top.parent_path();
    }
    auto folder = top / ".git";
    // In a linked worktree or a submodule, a file says where that folder is.
    constexpr std::string_view link = "gitdir: ";
    if (std::string line; is_regular_file(folder, unreadable) &&
                          std::getline(std::ifstream(folder), line) && line.starts_with(link)) {
        folder = top / line.substr(link.size());
    }
    std::vector<std::string> labels;
    for (const auto& entry : fs::directory_iterator(folder / "reprise", unreadable)) {
        if (const std::string name = entry.path().filename();
            name.starts_with(aside_folder::prefix)) {
            labels.push_back(name.substr(aside_folder::prefix.size()));
        }
    }
    return labels;
}

asio::awaitable<void> git_recovery::restore() {
    const bool found = co_await git_.find();
    if (!found) {
        co_return;
    }
    if (!aside_) {
        aside_.emplace(git_, label_);
    }
    try {
        co_await put_back();
    } catch (const std::runtime_error& error) {
        report("conflict", text::concat("not all changes are back; the rest are in ",
                                        (aside_->path() / "yours").string(),
                                        ", and the next job here tries again: ", error.what()));
    }
    aside_.reset();
}

asio::awaitable<void> git_recovery::put_back() {
    const bool has_folder = exists(aside_->path());
    if (has_folder && !aside_->try_hold()) {
        co_return;
    }
    git_stash stash(git_, label_);
    const bool has_stash = co_await stash.find();
    if (!has_folder && !has_stash) {
        co_return;
    }
    // Whoever aborts a merge or a rebase loses the edits in the tree, so then the stash stays.
    const bool busy = co_await git_.is_mid_operation();
    bool whole = has_folder && !busy;
    std::set<std::string> conflicts;
    if (has_folder) {
        const paths all = aside_->paths();
        conflicts = co_await put_files_back(all);
        co_await write_staged_objects(all);
        auto unstaged = co_await stage_again(all);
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
    const auto finish = [&] { originals = aside_->finish(); };
    co_await on_own_thread(finish);
    if (whole && originals.empty()) {
        if (!has_given_up_) {
            report("restore", "the stashed changes are back");
        }
        co_return;
    }
    report("conflict",
           text::concat(
               "the stashed changes ", has_folder ? "conflict with the agent's" : "are not back",
               conflicts.empty() ? "" : " in ", text::clip(text::join(conflicts, ", "), 300), kept,
               originals.empty() ? "" : "; the files as they were are in ", originals.string()));
}

asio::awaitable<std::set<std::string>> git_recovery::put_files_back(const paths& all) {
    std::set<std::string> conflicts;
    std::vector<const aside_path*> to_merge;
    const auto move_back = [&] {
        for (const auto& one : all) {
            if (!aside_->put_back(one)) {
                conflicts.insert(one.change.path);
                if (aside_->can_merge(one)) {
                    to_merge.push_back(&one);
                }
            }
        }
    };
    co_await on_own_thread(move_back);
    for (const auto* one : to_merge) {
        process_options merging(
            git_repository::arguments{"merge-file", "--stdout", aside_->in_tree(*one),
                                      aside_->clean(*one), aside_->yours(*one)});
        const auto merged = co_await git_.run_exactly(std::move(merging));
        const auto write = [&] { aside_->put_merged(*one, merged.output); };
        if (merged.success()) {
            co_await on_own_thread(write);
            conflicts.erase(one->change.path);
        }
    }
    co_return conflicts;
}

/// The stash does not hold new files, so git's collector may have taken their staged content.
asio::awaitable<void> git_recovery::write_staged_objects(const paths& all) const {
    for (const auto& one : all) {
        if (!one.change.is_in_head()) {
            const std::string object =
                one.change.in_index.substr(one.change.in_index.find(' ') + 1);
            const auto found = co_await git_.run("cat-file -e", object);
            if (!found.success()) {
                co_await git_.run("hash-object -w --", one.change.path);
            }
        }
    }
}

asio::awaitable<std::set<std::string>> git_recovery::stage_again(const paths& all) const {
    const auto index = co_await git_.index();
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
    co_await set_index(std::move(entries));
    co_return conflicts;
}

} // namespace reprise::detail
