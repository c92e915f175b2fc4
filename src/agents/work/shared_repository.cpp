// SPDX-License-Identifier: BSL-1.0

#include "agents/work/shared_repository.hpp"

#include "agents/git/git_merge.hpp"
#include "text/ascii.hpp"

#include <fstream>

namespace reprise::detail {

asio::awaitable<void> shared_repository::find() {
    if (common_folder_.empty()) {
        co_await turns_.take(look_for_repository());
    }
}

asio::awaitable<void> shared_repository::look_for_repository() {
    if (!common_folder_.empty()) {
        co_return;
    }
    git_repository git(git_.top());
    const auto prefix = co_await git.run("rev-parse --show-prefix");
    const bool is_found = co_await git.find();
    if (!is_found) {
        throw git_failure("the job does not run in a git repository: " +
                          git_repository::complaint_in(prefix));
    }
    const auto tried = co_await git.run("merge-tree --write-tree HEAD HEAD");
    if (!tried.success()) {
        throw git_failure("this needs a first commit, and git 2.38 or later: " +
                          git_repository::complaint_in(tried));
    }
    const std::filesystem::path common =
        co_await git.ask("rev-parse --path-format=absolute --git-common-dir");
    git.variables[git_mark_variable] = common / "reprise-worktrees";
    branches_ = co_await git.ask(
        "for-each-ref --format=%(refname) refs/heads/reprise* refs/heads/reprise*/*");
    prefix_ = prefix.output;
    git_ = std::move(git);
    common_folder_ = common;
}

asio::awaitable<void> shared_repository::under_lock(asio::awaitable<void> work) {
    git_lock lock;
    co_await lock.acquire(git_.variables.at(git_mark_variable));
    lock_ = &lock;
    std::exception_ptr thrown;
    try {
        if (!lock.left_undone().empty()) {
            lock.clear_stale(common_folder_ / "packed-refs.lock");
        }
        co_await undo_cut_merge(git_, lock, common_folder_);
        lock.note("busy");
        co_await std::move(work);
    } catch (const git_failure&) {
        thrown = std::current_exception();
    }
    lock_ = nullptr;
    lock.note("");
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

/// No branch can be below one that exists, such as a `reprise` of the user's.
std::string shared_repository::branch_folder_for(const std::string& job) const {
    const auto taken = text::split(branches_, '\n');
    const auto is_taken = [&](const std::string& name) {
        return std::ranges::count(taken, "refs/heads/" + name) > 0;
    };
    std::string prefix = "reprise";
    for (int number = 2; is_taken(prefix) || is_taken(text::concat(prefix, "/", job)); ++number) {
        prefix = "reprise-" + std::to_string(number);
    }
    return text::concat(prefix, "/", job, "/");
}

void shared_repository::make_home() const {
    create_directories(home());
    if (std::error_code ignored; file_size(home() / ".gitignore", ignored) != 2) {
        std::ofstream(home() / ".gitignore") << "*\n";
    }
}

void shared_repository::remove_home_if_empty() const {
    using entries = std::filesystem::directory_iterator;
    std::error_code ignored;
    if (std::distance(entries(home(), ignored), entries()) == 1) {
        remove(home() / ".gitignore", ignored);
    }
    remove(home(), ignored);
}

asio::awaitable<const private_files*> shared_repository::private_ones() {
    if (!private_) {
        private_files found;
        const auto status = co_await status_with_ignored(git_);
        co_await found.note(git_, status, own_files_);
        if (!private_) { // Or another item was quicker.
            private_ = std::move(found);
        }
    }
    co_return &*private_;
}

} // namespace reprise::detail
