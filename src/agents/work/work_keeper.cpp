// SPDX-License-Identifier: BSL-1.0

#include "agents/work/work_keeper.hpp"

#include "agents/work/inner_repositories.hpp"
#include "agents/work/same_bytes.hpp"
#include "async/own_thread.hpp"
#include "text/ascii.hpp"

namespace reprise::detail {

work_keeper::work_keeper(shared_repository& repository, git_worktree tree,
                         std::vector<std::string> reports)
    : repository_(&repository), main_(&repository.git()), tree_(std::move(tree)),
      reports_(std::move(reports)) {}

std::string work_keeper::refs_for(std::string_view branch) {
    return text::concat("refs/reprise/kept", branch.substr(branch.find('/')));
}

/// Git calls a file modified from the start if it was committed with other line ends than it asks
/// for.
asio::awaitable<bool> work_keeper::is_as_checked_out(std::string path) const {
    process_options reading({"cat-file", "--filters", "HEAD:" + path});
    const auto fresh = co_await tree_.git().run_exactly(std::move(reading));
    std::ifstream in(tree_.folder() / path, std::ios::binary);
    using bytes = std::istreambuf_iterator<char>;
    if (!fresh.success() || !in ||
        !std::equal(bytes(in), bytes(), fresh.output.begin(), fresh.output.end())) {
        co_return false;
    }
    const auto modes =
        co_await tree_.git().run("--literal-pathspecs diff-files --summary --", path);
    co_return modes.success() && modes.output.empty();
}

asio::awaitable<work_keeper::changes> work_keeper::uncommitted() const {
    const auto status = co_await tree_.status();
    changes found;
    std::vector<std::string> added;
    for (const auto& record : status) {
        const std::string path = record.substr(3);
        bool may_go = std::ranges::count(reports_, path) > 0;
        if (!may_go && record.starts_with(" M") && found.tracked.empty()) {
            may_go = co_await is_as_checked_out(path);
        }
        if (may_go) {
            found.left_out.push_back(path);
        } else if (record.starts_with("??") || record.starts_with('A')) {
            added.push_back(record);
        } else {
            found.tracked.push_back(path);
        }
    }
    if (added.empty()) {
        co_return found;
    }
    const private_files* others = co_await repository_->private_ones();
    const auto sort = [&] {
        for (const auto& record : added) {
            const std::string path = record.substr(3);
            const auto file = tree_.folder() / path;
            if (!record.starts_with("AM") &&
                (have_same_bytes(file, main_->top() / path) || others->has_twin(file))) {
                found.left_out.push_back(path);
                continue;
            }
            (record.starts_with("??") ? found.untracked : found.tracked).push_back(path);
            if (others->is_derived(file)) {
                found.left_out.push_back(path);
                found.private_ones.push_back(path);
            }
        }
    };
    co_await on_own_thread(sort);
    co_return found;
}

/// Those that `HEAD` was at, on no branch, when a step checked something else out.
std::vector<std::string> work_keeper::commits_left_behind() const {
    constexpr std::string_view opening = "\tcheckout: moving from ";
    std::vector<std::string> commits;
    std::ifstream log(tree_.own_git_folder() / "logs/HEAD");
    for (std::string line; std::getline(log, line);) {
        const std::string before = line.substr(0, line.find(' '));
        if (text::contains(line, text::concat(opening, before))) {
            commits.push_back(before);
        }
    }
    return commits;
}

asio::awaitable<worktree_state> work_keeper::state() const {
    const changes left = co_await uncommitted();
    co_return co_await state_of(left);
}

asio::awaitable<worktree_state> work_keeper::state_of(const changes& left) const {
    if (left.tracked.size() + left.untracked.size() > left.private_ones.size()) {
        co_return co_await tree_.state(left.left_out);
    }
    worktree_state committed;
    committed.head = co_await tree_.head();
    co_return committed;
}

/// Brings to light what `git status` would not show.
asio::awaitable<void> work_keeper::look_deeper() const {
    const std::string refs = refs_for(tree_.branch()) + "/";
    co_await secure_inner_repositories(tree_, main_->top(), refs);
    if (tree_.is_there()) {
        co_await tree_.git().run("update-index -q --unmerged --really-refresh");
    }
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
    auto others = commits_left_behind();
    others.push_back(tip);
    for (auto& other : others) {
        if (!other.empty() && std::ranges::count(commits, other) == 0) {
            commits.push_back(std::move(other));
        }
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
    co_await look_deeper();
    changes left = co_await uncommitted();
    const std::string head = co_await tree_.head();
    if (!left.tracked.empty() || (head == base && !left.untracked.empty())) {
        std::ranges::move(left.untracked, std::back_inserter(left.tracked));
        throw git_failure("it has not committed " + list_of_paths(left.tracked));
    }
    const std::string tip = co_await branch_tip();
    if (tip != head && tip != base && !tip.empty()) {
        const std::string query = text::concat("merge-base --is-ancestor ", head, " HEAD");
        const auto brings_nothing = co_await main_->run(query);
        if (brings_nothing.success()) {
            throw git_failure("it has left its branch, and the commits there");
        }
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
        co_await look_deeper();
    }
    if (tree_.is_there()) {
        const changes left = co_await uncommitted();
        if (!left.private_ones.empty()) {
            throw git_failure("these must stay out of git: " + list_of_paths(left.private_ones));
        }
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
    co_await look_deeper();
    const worktree_state before = co_await state();
    const std::string tip = co_await branch_tip();
    if (before != wanted || tip != wanted.head) {
        co_await keep(before, wanted.head);
    }
    co_await tree_.restore(before, wanted);
    const worktree_state after = co_await state();
    if (after.files != wanted.files) {
        throw git_failure("a step cannot be undone, as where it has committed in a submodule");
    }
}

} // namespace reprise::detail
