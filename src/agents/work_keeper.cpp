// SPDX-License-Identifier: BSL-1.0

#include "agents/work_keeper.hpp"

#include "agents/inner_repositories.hpp"
#include "agents/same_bytes.hpp"
#include "retry/own_thread.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {

work_keeper::work_keeper(const git_repository& main, git_worktree tree,
                         std::vector<std::string> reports,
                         std::vector<std::filesystem::path> own_files)
    : main_(&main), tree_(std::move(tree)), reports_(std::move(reports)),
      own_files_(std::move(own_files)) {}

std::string work_keeper::refs_for(std::string_view branch) {
    return text::concat("refs/reprise/kept", branch.substr(branch.find('/')));
}

/// It is not the only one, and may be the user's file of keys, which must enter no commit.
bool work_keeper::is_copy(const std::string& path) const {
    const auto file = tree_.folder() / path;
    std::error_code ignored;
    return have_same_bytes(file, main_->top() / path) ||
           std::ranges::any_of(own_files_, [&](const std::filesystem::path& own) {
               return file_size(own, ignored) > 0 && have_same_bytes(file, own);
           });
}

asio::awaitable<work_keeper::changes> work_keeper::uncommitted() const {
    const auto status = co_await tree_.status();
    changes found;
    const auto sort = [&] {
        for (const auto& record : status) {
            const std::string path = record.substr(3);
            const bool is_untracked = record.starts_with("??");
            if (std::ranges::count(reports_, path) > 0 ||
                ((is_untracked || record.starts_with("A ")) && is_copy(path))) {
                found.dispensable.push_back(path);
            } else {
                (is_untracked ? found.untracked : found.tracked).push_back(path);
            }
        }
    };
    co_await on_own_thread(sort);
    co_return found;
}

asio::awaitable<worktree_state> work_keeper::state_of(const changes& left) const {
    if (!left.tracked.empty() || !left.untracked.empty()) {
        co_return co_await tree_.state(left.dispensable);
    }
    worktree_state committed;
    committed.head = co_await tree_.head();
    co_return committed;
}

asio::awaitable<void> work_keeper::secure_inner() const {
    return secure_inner_repositories(tree_, main_->top(), refs_for(tree_.branch()) + "/");
}

asio::awaitable<std::string> work_keeper::branch_tip() const {
    const std::string ref = "refs/heads/" + tree_.branch();
    const auto found = co_await main_->run("rev-parse --quiet --verify", ref);
    co_return found.output;
}

asio::awaitable<std::string> work_keeper::commit(std::string tree,
                                                 std::vector<std::string> parents) const {
    git_repository::arguments words{"commit-tree", std::move(tree)};
    for (auto& parent : parents) {
        words.insert(words.end(), {"-p", std::move(parent)});
    }
    return main_->ask(std::move(words), "Keep the work of " + tree_.branch() + "\n");
}

asio::awaitable<void> work_keeper::keep(worktree_state state, std::string staying) const {
    const std::string tip = co_await branch_tip();
    std::vector<std::string> commits{state.head.empty() ? tip : state.head};
    if (!tip.empty() && tip != commits[0]) {
        commits.push_back(tip);
    }
    if (commits[0].empty()) {
        co_return;
    }
    if (state.files.empty()) {
        const std::string query =
            text::concat("rev-list -1 ", text::join(commits, " "), " --not HEAD",
                         staying.empty() ? "" : " ", staying, " --");
        const std::string unshared = co_await main_->ask(query);
        if (unshared.empty()) {
            co_return;
        }
    }
    const std::string its_tree = text::concat("rev-parse ", commits[0], "^{tree}");
    const std::string committed = co_await main_->ask(its_tree);
    if (!text::is_one_of(state.staged, {"", committed, state.files})) {
        auto committing = commit(state.staged, {commits[0]});
        const std::string staged = co_await std::move(committing);
        commits.push_back(staged);
    }
    std::string kept = commits[0];
    if (!state.files.empty() || commits.size() > 1) {
        auto committing = commit(state.files.empty() ? committed : state.files, commits);
        kept = co_await std::move(committing);
    }
    const std::string refs = refs_for(tree_.branch()) + "/";
    const std::string listing = "for-each-ref --format=%(refname) " + refs;
    const std::string taken = co_await main_->ask(listing);
    std::string ref;
    for (int number = 1; ref.empty() || text::contains(taken + "\n", ref + "\n"); ++number) {
        ref = refs + std::to_string(number);
    }
    tree_.clear_lock_of(ref);
    const std::string update = text::concat("update-ref ", ref, " ", kept);
    co_await main_->ask(update);
}

asio::awaitable<void> work_keeper::require_committed(std::string base) const {
    co_await secure_inner();
    changes left = co_await uncommitted();
    const std::string head = co_await tree_.head();
    if (!left.tracked.empty() || (head == base && !left.untracked.empty())) {
        std::ranges::move(left.untracked, std::back_inserter(left.tracked));
        throw git_failure("it has not committed " + list_of_paths(left.tracked));
    }
}

asio::awaitable<void> work_keeper::remove(bool keeps_branch) const {
    const std::string ref = "refs/heads/" + tree_.branch();
    tree_.clear_lock_of(ref);
    // A dot if there is such a branch, and then where it is checked out.
    const auto branch = co_await main_->run("for-each-ref --format=.%(worktreepath)", ref);
    std::error_code ignored;
    const bool has_folder = exists(tree_.folder(), ignored);
    const bool has_record = exists(tree_.own_git_folder(), ignored);
    if (branch.success() && branch.output.empty() && !has_folder && !has_record) {
        co_return;
    }
    const bool is_foreign = branch.output.size() > 1 && branch.output.substr(1) != tree_.folder();
    const bool is_broken = has_folder && !tree_.is_there();
    const bool is_disposable = tree_.is_disposable();
    if (!is_disposable &&
        (is_foreign || is_broken || exists(tree_.own_git_folder() / "locked", ignored))) {
        throw git_failure("the worktree is locked or broken, or its branch is in use");
    }
    worktree_state state;
    if (is_disposable) {
        co_await tree_.remove(); // First, since git may fail on half a record.
    } else {
        co_await secure_inner();
    }
    if (tree_.is_there()) {
        const changes left = co_await uncommitted();
        state = co_await state_of(left);
    } else if (has_record && !is_disposable) {
        const std::string its_head =
            text::concat("worktrees/", tree_.folder().filename().native(), "/HEAD");
        const auto head = co_await main_->run("rev-parse --quiet --verify", its_head);
        state.head = head.output;
    }
    const std::string staying = keeps_branch ? ref : "";
    co_await keep(state, staying);
    co_await tree_.remove();
    if (!keeps_branch) {
        co_await main_->run("update-ref -d", ref);
    }
}

asio::awaitable<void> work_keeper::undo_to(worktree_state wanted) const {
    co_await secure_inner();
    const worktree_state whole = co_await tree_.state();
    const std::string tip = co_await branch_tip();
    if (whole != wanted || tip != wanted.head) {
        const changes left = co_await uncommitted();
        const worktree_state state = co_await state_of(left);
        co_await keep(state, wanted.head);
    }
    co_await tree_.restore(std::move(wanted));
}

} // namespace reprise::detail
