// SPDX-License-Identifier: BSL-1.0

#include "agents/inner_repositories.hpp"

#include "retry/own_thread.hpp"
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

/// The newest of the commits that are on no remote.
asio::awaitable<std::set<std::string>> own_tips_of(const git_repository& git) {
    const std::string listed = co_await git.ask("rev-list --parents --topo-order --ignore-missing "
                                                "HEAD --branches --reflog --not --remotes");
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
    void refuse_others_in(const fs::path& modules) const {
        std::error_code absent;
        for (const auto& entry : fs::directory_iterator(modules, absent)) {
            const bool is_one = exists(entry.path() / "HEAD", absent);
            if (is_one && !secured_.contains(weakly_canonical(entry.path()))) {
                refuse(entry.path(),
                       "is the repository of a submodule that is no longer checked out");
            }
            refuse_others_in(is_one ? entry.path() / "modules" : entry.path());
        }
    }

private:
    [[noreturn]] static void refuse(const fs::path& path, std::string_view cause) {
        throw git_failure(text::concat(path.string(), " ", cause));
    }

    asio::awaitable<void> fetch_commits(const git_repository& inner, fs::path path) const {
        auto tips = co_await own_tips_of(inner);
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
    search.refuse_others_in(tree.own_git_folder() / "modules");
}

} // namespace reprise::detail
