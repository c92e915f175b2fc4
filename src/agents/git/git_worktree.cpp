// SPDX-License-Identifier: BSL-1.0

#include "agents/git/git_worktree.hpp"

#include "agents/git/git_lock.hpp"
#include "async/own_thread.hpp"
#include "process/marked_processes.hpp"
#include "text/ascii.hpp"
#include "text/system/temporary_file.hpp"

namespace reprise::detail {

namespace fs = std::filesystem;

git_worktree::git_worktree(fs::path folder, std::string branch, fs::path common_folder)
    : git_(std::move(folder)), branch_(std::move(branch)),
      common_folder_(std::move(common_folder)) {
    // Were its link to the repository lost, git would otherwise go to work on the tree around it.
    git_.variables = {{"GIT_DIR", git_.top() / ".git"},
                      {"GIT_WORK_TREE", git_.top()},
                      {"GIT_INDEX_FILE", own_git_folder() / "index"},
                      {git_mark_variable, git_.top()}};
}

fs::path git_worktree::own_git_folder() const {
    return common_folder_ / "worktrees" / folder().filename();
}

bool git_worktree::is_there() const {
    std::error_code ignored;
    return is_regular_file(folder() / ".git", ignored) &&
           exists(own_git_folder() / "HEAD", ignored) && !is_disposable();
}

bool git_worktree::is_disposable() const {
    std::error_code ignored;
    return exists(disposable_mark(), ignored);
}

void git_worktree::mark_disposable() const {
    const descriptor mark(::open(disposable_mark().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666),
                          "cannot write " + disposable_mark().string());
}

void git_worktree::clear_lock_of(const std::string& ref) const {
    std::error_code ignored;
    fs::remove(common_folder_ / (ref + ".lock"), ignored);
}

asio::awaitable<void> git_worktree::clear_leftovers() const {
    const auto clear = [&] {
        end_marked_processes(git_mark_variable, folder());
        std::error_code ignored;
        for (const auto* name : {"index.lock", "HEAD.lock", "ORIG_HEAD.lock"}) {
            fs::remove(own_git_folder() / name, ignored);
        }
        clear_lock_of("refs/heads/" + branch_);
    };
    co_await on_own_thread(clear);
}

asio::awaitable<void> git_worktree::create(const git_repository& main, std::string commit) const {
    mark_disposable();
    auto words = git_repository::words_of("worktree add --quiet --no-checkout --no-track -b");
    words.insert(words.end(), {branch_, folder().string(), commit});
    co_await main.ask(std::move(words));
}

asio::awaitable<void> git_worktree::check_out() const {
    co_await git_.ask("reset --quiet --hard");
    fs::remove(disposable_mark());
}

asio::awaitable<void> git_worktree::remove() const {
    const auto clear = [&] {
        if (std::error_code absent; exists(folder(), absent)) {
            mark_disposable();
        }
        // `git worktree prune` would also forget the user's worktrees that are out of reach now.
        std::error_code ignored;
        fs::remove(own_git_folder() / "gitdir", ignored);
        remove_all(own_git_folder(), ignored);
        std::error_code failed;
        remove_all(folder(), failed);
        // Some tools make their caches read-only.
        for (auto entry = fs::recursive_directory_iterator(folder(), ignored);
             failed && entry != fs::recursive_directory_iterator(); entry.increment(ignored)) {
            if (entry->is_directory(ignored) && !entry->is_symlink(ignored)) {
                permissions(*entry, fs::perms::owner_all, fs::perm_options::add, ignored);
            }
        }
        remove_all(folder(), failed);
        if (!failed) {
            fs::remove(disposable_mark(), ignored);
        }
    };
    co_await on_own_thread(clear);
}

asio::awaitable<std::vector<std::string>> git_worktree::status() const {
    return git_.list("status --porcelain -z --no-renames --untracked-files=all "
                     "--ignore-submodules=none");
}

asio::awaitable<worktree_state> git_worktree::state(std::vector<std::string> left_out) const {
    worktree_state found;
    found.head = co_await head();
    const temporary_file index;
    const auto own_index = own_git_folder() / "index";
    copy_file(own_index, index.path(), fs::copy_options::overwrite_existing);
    // By the index's time git knows which files may have changed without showing it.
    fs::last_write_time(index.path(), last_write_time(own_index));
    const git_repository apart = git_.with_index(index.path());
    const auto on_paths = [&](std::string_view command, std::string paths, std::string_view magic) {
        for (const auto& path : left_out) {
            paths.append(magic).append(path) += '\0';
        }
        return apart.ask(git_repository::words_of(
                             text::concat(command, " --pathspec-from-file=- --pathspec-file-nul")),
                         std::move(paths));
    };
    if (!left_out.empty()) {
        co_await on_paths("reset --quiet", "", ":(literal)");
    }
    const auto staged = co_await apart.run("write-tree");
    found.staged = staged.success() ? staged.output : "";
    const std::string everything(".\0", 2);
    co_await on_paths("add --all --sparse", everything, ":(exclude,literal)");
    found.files = co_await apart.ask("write-tree");
    co_return found;
}

asio::awaitable<void> git_worktree::restore(worktree_state present, worktree_state wanted) const {
    for (const auto* name : {"rebase-merge", "rebase-apply", "sequencer"}) {
        std::error_code ignored;
        remove_all(own_git_folder() / name, ignored);
    }
    const auto files_of = [](const worktree_state& state) {
        return state.files.empty() ? state.head : state.files;
    };
    std::vector<std::string> commands{
        "symbolic-ref HEAD refs/heads/" + branch_, "read-tree --reset " + files_of(present),
        "read-tree -u --reset " + files_of(wanted), "reset --quiet " + wanted.head};
    if (!wanted.staged.empty()) {
        commands.push_back("read-tree --reset " + wanted.staged);
    }
    for (const auto& command : commands) {
        co_await git_.ask(command);
    }
}

} // namespace reprise::detail
