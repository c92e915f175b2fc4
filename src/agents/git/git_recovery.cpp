// SPDX-License-Identifier: BSL-1.0

// Cleans the tree; git_restoring.cpp undoes it.

#include "agents/git/git_recovery.hpp"

#include "agents/git/git_restoring.hpp"
#include "agents/git/git_stash.hpp"
#include "async/own_thread.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"

#include <fstream>

namespace reprise::detail {
namespace {

/// Whether `path` is one of them, or a folder of one, or lies in one.
bool collides(const std::string& path, const std::set<std::string>& others) {
    for (std::filesystem::path above = path; !above.empty(); above = above.parent_path()) {
        if (others.contains(above.string())) {
            return true;
        }
    }
    const auto below = others.lower_bound(path + "/");
    return below != others.end() && below->starts_with(path + "/");
}

} // namespace

git_recovery::git_recovery(std::filesystem::path directory, std::string label,
                           std::vector<std::filesystem::path> own_files, trace_scope trace)
    : git_(std::move(directory)), label_(std::move(label)), own_files_(std::move(own_files)),
      trace_(std::move(trace)) {
    own_files_.insert(own_files_.end(), {"/proc/self/fd/1", "/proc/self/fd/2"});
}

void git_recovery::report(std::string_view action, std::string_view detail) const {
    emit(trace_, "git_recovery", [&](json::object& data) {
        data["action"] = action;
        data["detail"] = text::to_valid_utf8(detail);
    });
}

bool git_recovery::is_own(std::string_view path) const {
    return std::ranges::any_of(own_files_, [&](const std::filesystem::path& own) {
        std::error_code absent;
        return equivalent(git_.top() / path, own, absent);
    });
}

asio::awaitable<void> git_recovery::clean_tree(const std::set<std::string>& made) {
    const bool found = co_await git_.find();
    if (!found) {
        report("skipped", "this is not a git repository");
        co_return;
    }
    const bool busy = co_await git_.is_mid_operation();
    if (busy) {
        report("skipped", "a merge, a rebase or the like is in progress");
        co_return;
    }
    try {
        const auto status = co_await git_.run("status --porcelain=v2 -z --no-renames "
                                              "--untracked-files=no --ignore-submodules=dirty");
        if (!status.success()) {
            throw std::runtime_error(git_repository::complaint_in(status));
        }
        std::set<std::string> changed;
        for (const auto record : text::split(status.output, '\0')) {
            if (const auto change = changed_path::from_status(record)) {
                changed.insert(change->path);
            }
        }
        co_await commit_untracked(made, changed);
        aside_.emplace(git_, label_);
        auto chosen = co_await choose_paths(status.output);
        if (!chosen.empty()) {
            co_await set_aside(std::move(chosen));
        }
    } catch (const std::runtime_error& error) {
        has_given_up_ = true;
        report("skipped", text::concat("cannot stash: ", error.what()));
    }
}

asio::awaitable<void> git_recovery::commit_untracked(const std::set<std::string>& made,
                                                     const std::set<std::string>& changed) {
    const auto found = co_await git_.run("ls-files -z --others --exclude-standard");
    std::string list;
    std::size_t count = 0;
    const auto choose = [&] {
        for (const auto path : text::split(found.output, '\0')) {
            // A name that ends in a slash is a repository of its own.
            if (made.contains(std::string(path)) && !path.ends_with('/') &&
                !collides(std::string(path), changed) && !is_own(path)) {
                list.append(path) += '\0';
                ++count;
            }
        }
    };
    co_await on_own_thread(choose);
    if (count == 0) {
        co_return;
    }
    const auto on_paths = [&](std::string_view command, const char* message = nullptr) {
        auto words = git_repository::words_of(text::concat(
            "--literal-pathspecs ", command, " --pathspec-from-file=- --pathspec-file-nul"));
        if (message != nullptr) {
            words.insert(words.end(), {"-m", message + label_});
        }
        return git_.feed(std::move(words), list);
    };
    auto result = co_await on_paths("add");
    if (result.success()) {
        result = co_await on_paths("commit --quiet --only",
                                   "Keep the agent's new files before a retry of job ");
    }
    if (result.success()) {
        report("commit", text::count_of(count, "untracked file"));
    } else {
        co_await on_paths("reset --quiet");
        report("skipped", "cannot commit: " + git_repository::complaint_in(result));
    }
}

asio::awaitable<git_recovery::paths> git_recovery::choose_paths(std::string status) {
    const auto index = co_await git_.index();
    paths chosen;
    const auto choose = [&] {
        for (const auto record : text::split(status, '\0')) {
            const auto change = changed_path::from_status(record);
            if (!change || is_own(change->path)) {
                continue;
            }
            const auto entry = index.find(change->path);
            auto one = aside_->describe(record, *change);
            if (entry != index.end() && !entry->second.starts_with('H')) {
                report("skipped",
                       change->path + " is left alone, since git is told not to look at it");
            } else if (std::filesystem::path(change->path).filename() == ".gitignore") {
                report("skipped",
                       change->path + " is left alone, so that ignored files stay ignored");
            } else if (!change->is_in_head() && change->has_unstaged) {
                report("skipped",
                       change->path + " is left alone, since it is new and partly staged");
            } else if (!one) {
                report("skipped",
                       change->path +
                           " is left alone, since a file and a folder have changed places");
            } else {
                chosen.push_back(std::move(*one));
            }
        }
    };
    co_await on_own_thread(choose);
    co_return chosen;
}

/// Through an index of their own, so that they get the filters and line ends of a checkout.
asio::awaitable<void> git_recovery::write_clean_versions(const paths& chosen) {
    process_options reading(git_repository::words_of("-c core.splitIndex=false read-tree HEAD"));
    reading.variables["GIT_INDEX_FILE"] = aside_->path() / "index";
    process_options writing = reading;
    writing.arguments = {"checkout-index", "-z", "--stdin",
                         text::concat("--prefix=", aside_->path().string(), "/clean/")};
    for (const auto& one : chosen) {
        if (one.change.is_in_head()) {
            writing.input.append(one.change.path) += '\0';
        }
    }
    auto result = co_await git_.run_exactly(std::move(reading));
    if (result.success()) {
        result = co_await git_.run_exactly(std::move(writing));
    }
    if (!result.success()) {
        throw std::runtime_error(git_repository::complaint_in(result));
    }
}

asio::awaitable<void> git_recovery::set_aside(paths chosen) {
    const auto begin = [&] { aside_->begin(chosen); };
    co_await on_own_thread(begin);
    git_stash stash(git_, label_);
    std::vector<changed_path> changes;
    std::ranges::transform(chosen, std::back_inserter(changes), &aside_path::change);
    co_await stash.store(changes);
    co_await write_clean_versions(chosen);
    std::string unstaged;
    std::size_t count = 0;
    const auto swap = [&] {
        for (const auto& one : chosen) {
            try {
                aside_->swap_out(one);
            } catch (const std::system_error& error) {
                report("skipped",
                       text::concat(one.change.path, " is left alone, since it cannot be moved: ",
                                    error.code().message()));
                continue;
            }
            ++count;
            if (one.change.is_staged) {
                unstaged.append(text::concat(one.change.in_head, "\t", one.change.path)) += '\0';
            }
        }
    };
    co_await on_own_thread(swap);
    co_await set_index(git_, std::move(unstaged));
    report("stash", text::count_of(count, "modified file"));
}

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
        auto restoring = put_back(git_, *aside_, label_);
        const restoration done = co_await std::move(restoring);
        if (!done.conflict.empty()) {
            report("conflict", done.conflict);
        } else if (done.is_whole && !has_given_up_) {
            report("restore", "the stashed changes are back");
        }
    } catch (const std::runtime_error& error) {
        report("conflict", text::concat("not all changes are back; the rest are in ",
                                        (aside_->path() / "yours").string(),
                                        ", and the next job here tries again: ", error.what()));
    }
    aside_.reset();
}

} // namespace reprise::detail
