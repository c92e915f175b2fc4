// SPDX-License-Identifier: BSL-1.0

#include "agents/work/inner_repositories.hpp"

#include "async/own_thread.hpp"
#include "text/ascii.hpp"

#include <set>

namespace reprise::detail {
namespace {

namespace fs = std::filesystem;

bool is_repository(const fs::path& folder) {
    std::error_code ignored;
    return exists(folder / ".git", ignored);
}

/// Git does not look into the folder of a submodule, nor at a `.git` beside files that it tracks.
asio::awaitable<std::set<fs::path>> folders_hidden_from(const git_repository& git) {
    const auto tracked = co_await git.list("ls-files -z --stage");
    const auto untracked = co_await git.list("ls-files -z --others --exclude-standard");
    std::set<fs::path> found;
    const auto search = [&] {
        std::set<fs::path> folders;
        std::error_code ignored;
        for (const auto& record : tracked) {
            fs::path path = record.substr(record.find('\t') + 1);
            if (record.starts_with("160000") && is_directory(git.top() / path, ignored) &&
                !fs::is_empty(git.top() / path, ignored)) {
                found.insert(path);
            }
            while (!(path = path.parent_path()).empty() && folders.insert(path).second) {
            }
        }
        for (const auto& path : untracked) {
            folders.insert(fs::path(path).parent_path());
        }
        std::ranges::copy_if(folders, std::inserter(found, found.end()), [&](const fs::path& one) {
            return !one.empty() && is_repository(git.top() / one);
        });
    };
    co_await on_own_thread(search);
    co_return found;
}

/// A remote that is gone, or goes with the worktree, holds no copy.
asio::awaitable<bool> has_lasting_remotes(const git_repository& git, fs::path worktree) {
    const auto listed = co_await git.run("config --local --get-regexp ^remote\\..*\\.url$");
    const auto lasts = [&](std::string_view line) {
        const std::string url = text::replace_all(line.substr(line.find(' ') + 1), "file://", "");
        std::error_code failed;
        const auto place = canonical(git.top() / url, failed);
        return text::contains(url, ":") ||
               (!failed && *place.lexically_relative(worktree).begin() == "..");
    };
    co_return listed.success() && std::ranges::all_of(text::split(listed.output, '\n'), lasts);
}

/// The newest of the commits that are on no remote.
asio::awaitable<std::set<std::string>> own_tips_of(const git_repository& git, fs::path worktree) {
    const bool has_remotes = co_await has_lasting_remotes(git, worktree);
    const std::string listing = "rev-list --parents --topo-order --ignore-missing ";
    const std::string all =
        listing + "HEAD --all --reflog" + (has_remotes ? " --not --remotes --tags" : "");
    std::string listed = co_await git.ask(all);
    if (has_remotes) {
        // Tags come with a clone, but a step may also tag a commit of its own.
        const auto made = co_await git.run("log -g --format=%H --grep-reflog=^commit HEAD --");
        auto asking = git.ask(git_repository::words_of(listing + "--stdin --not --remotes"),
                              made.output.empty() ? "" : made.output + "\n");
        const std::string tagged = co_await std::move(asking);
        listed += "\n" + tagged;
    }
    std::set<std::string> tips;
    std::set<std::string_view> parents;
    for (const auto line : text::split(listed, '\n')) {
        const auto commits = text::split(line, ' ');
        if (!line.empty() && !parents.contains(commits[0])) {
            tips.emplace(commits[0]);
        }
        parents.insert(commits.begin(), commits.end());
    }
    co_return tips;
}

class inner_search {
public:
    inner_search(fs::path top, fs::path home, std::string refs)
        : top_(std::move(top)), home_(std::move(home)), refs_(std::move(refs)) {}

    /// `outer` is at `place` in the worktree.
    asio::awaitable<void> secure_within(const git_repository& outer, fs::path place) {
        const auto folders = co_await folders_hidden_from(outer);
        for (const auto& folder : folders) {
            const fs::path path = place / folder;
            if (!is_repository(top_ / path)) {
                refuse(path, "is a submodule that is not checked out, and yet holds files");
            }
            git_repository inner(top_ / path);
            inner.variables = {{"GIT_DIR", inner.top() / ".git"}, {"GIT_WORK_TREE", inner.top()}};
            const std::string changes = co_await inner.ask(
                "--no-optional-locks status --porcelain --untracked-files=normal");
            if (!changes.empty()) {
                refuse(path, "is a repository of its own with uncommitted files");
            }
            co_await fetch_commits(inner, path);
            const std::string git_folder = co_await inner.ask("rev-parse --absolute-git-dir");
            secured_.insert(fs::weakly_canonical(git_folder));
            co_await secure_within(inner, path);
        }
    }

    /// Git keeps a submodule's repository there even after its folder has gone.
    asio::awaitable<void> refuse_others_in(fs::path modules) const {
        std::error_code absent;
        const std::vector<fs::path> folders(fs::directory_iterator(modules, absent), {});
        for (const auto& folder : folders) {
            const bool is_one = exists(folder / "HEAD", absent);
            if (is_one && !secured_.contains(weakly_canonical(folder))) {
                git_repository inner(folder);
                inner.variables = {{"GIT_DIR", folder}, {"GIT_WORK_TREE", folder}};
                const auto tips = co_await own_tips_of(inner, top_);
                if (!tips.empty()) {
                    refuse(folder, "has commits of a submodule that is no longer checked out");
                }
            }
            const fs::path below = is_one ? folder / "modules" : folder;
            co_await refuse_others_in(below);
        }
    }

private:
    [[noreturn]] static void refuse(const fs::path& path, std::string_view cause) {
        throw git_failure(text::concat(path.string(), " ", cause));
    }

    asio::awaitable<void> fetch_commits(const git_repository& inner, fs::path path) const {
        auto tips = co_await own_tips_of(inner, top_);
        if (!is_repository(home_ / path)) {
            if (!tips.empty()) {
                refuse(path, "is a repository of its own, whose commits exist nowhere else");
            }
            co_return;
        }
        const auto head = co_await inner.run("rev-parse --quiet --verify HEAD");
        if (head.success()) {
            tips.insert(head.output);
        }
        git_repository copy(home_ / path);
        copy.variables = {{"GIT_DIR", copy.top() / ".git"}};
        for (const auto& tip : tips) {
            const auto holder = co_await copy.run("for-each-ref --count=1 --contains", tip);
            if (holder.output.empty()) {
                auto words = git_repository::words_of(
                    "-c protocol.file.allow=always -c protocol.version=2 fetch --quiet --no-tags "
                    "--no-recurse-submodules --no-write-fetch-head");
                words.insert(words.end(),
                             {inner.top().string(), text::concat(tip, ":", refs_, tip)});
                co_await copy.ask(std::move(words));
            }
        }
    }

    fs::path top_;
    fs::path home_;
    std::string refs_;
    std::set<fs::path> secured_;
};

} // namespace

asio::awaitable<void> secure_inner_repositories(const git_worktree& tree, fs::path home,
                                                std::string refs) {
    inner_search search(tree.folder(), std::move(home), std::move(refs));
    if (tree.is_there()) {
        co_await search.secure_within(tree.git(), fs::path());
    }
    const fs::path modules = tree.own_git_folder() / "modules";
    co_await search.refuse_others_in(modules);
}

} // namespace reprise::detail
