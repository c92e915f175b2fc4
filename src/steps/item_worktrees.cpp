// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/worktrees.hpp>

#include "agents/git_merge.hpp"
#include "agents/git_worktree.hpp"
#include "process/marked_processes.hpp"
#include "retry/own_thread.hpp"
#include "steps/step_runtime.hpp"
#include "store/failure_cause.hpp"
#include "text/json_view.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"
#include "workflow/item_workspace.hpp"

#include <fstream>

namespace reprise {
namespace detail {
namespace {

namespace fs = std::filesystem;

/// Fit for a branch and for a folder.
std::string tame_name(std::string_view given) {
    std::string name(given.substr(0, 60));
    std::ranges::replace_if(name, [](char c) { return !text::is_word(c) && c != '-'; }, '_');
    return name;
}

std::string field_in(const json::value& place, std::string_view name) {
    return std::string(text::json_view(place)[name].string());
}

/// A place has the `tree` and the `branch`, the `base` commit, and the job's branch as `onto`.
class worktrees final : public item_workspace {
public:
    explicit worktrees(std::shared_ptr<const step_runtime> runtime)
        : runtime_(std::move(runtime)), git_(runtime_->surroundings.directory) {}

    asio::awaitable<outcome<json::value>> open(const step_context& item,
                                               json::value place) override {
        try {
            co_await require_repository();
            if (place.is_null()) {
                co_await turns_.take(locked(create(item, place)));
                const git_worktree tree = tree_of(place);
                const worktree_state fresh{field_in(place, "base")};
                co_await tree.restore(fresh);
            } else if (!tree_of(place).is_there()) {
                co_return json::value();
            } else {
                co_await take_up(place);
            }
            fs::create_directories(field_in(place, "directory"));
            co_return place;
        } catch (const git_failure& refusal) {
            co_return without_worktree(refusal);
        } catch (const std::system_error& refusal) {
            co_return without_worktree(refusal);
        }
    }

    asio::awaitable<json::value> mark(const step_context& action, json::value place) override {
        json::value made;
        try {
            const git_worktree tree = tree_of(place);
            const worktree_state state = co_await tree.state();
            auto& fields = made.emplace_object();
            fields["head"] = state.head;
            fields["staged"] = state.staged;
            fields["files"] = state.files;
            fields["key"] = action.idempotency_key();
        } catch (const git_failure&) { // NOLINT(bugprone-empty-catch): as with a merge under way.
        }
        co_return made;
    }

    asio::awaitable<outcome<json::value>> merge(const step_context& item,
                                                json::value place) override {
        const auto failed = [](failure_kind kind, const git_failure& refusal) {
            failure error(kind,
                          text::concat("The item's work cannot be merged: ", refusal.what(), "."));
            error.type_name = "MergeError";
            return error;
        };
        try {
            co_await require_repository();
            const git_worktree tree = tree_of(place);
            const std::string tip = co_await tree.head();
            const auto left = co_await tree.uncommitted_paths();
            co_await turns_.take(locked(merge_tip(item, place, tip)));
            if (!left.empty()) {
                emit(item.current.trace(), "remark", [&](json::object& data) {
                    data["text"] = "not committed, and so not merged: " +
                                   text::clip(text::join(left, ", "), 600);
                });
            }
            co_return json::value(tip);
        } catch (const git_busy& refusal) {
            co_return failed(failure_kind::stall, refusal);
        } catch (const git_failure& refusal) {
            co_return failed(failure_kind::command, refusal);
        }
    }

    asio::awaitable<std::string> close(json::value place, keeping kept) override {
        try {
            co_await require_repository();
            co_await turns_.take(locked(discard(place, kept)));
        } catch (const git_failure&) { // NOLINT(bugprone-empty-catch): no result depends on it.
        }
        co_return whereabouts(place, kept);
    }

private:
    static std::string whereabouts(const json::value& place, keeping kept) {
        const std::string branch = field_in(place, "branch");
        if (kept == keeping::everything) {
            return text::concat("Its work is kept on the branch ", branch, ", in the worktree ",
                                field_in(place, "tree"), ".");
        }
        return kept == keeping::nothing
                   ? ""
                   : text::concat("Its commits are on the branch ", branch, ".");
    }

    static failure without_worktree(const std::exception& cause) {
        failure error(failure_kind::bad_request,
                      text::concat("No worktree can be made for an item: ", cause.what()));
        error.type_name = "WorktreeError";
        return error;
    }

    fs::path home() const { return git_.top() / ".reprise-worktrees"; }

    git_worktree tree_of(const json::value& place) const {
        return {field_in(place, "tree"), field_in(place, "branch"), common_folder_};
    }

    asio::awaitable<void> require_repository() {
        if (common_folder_.empty()) {
            co_await turns_.take(find_repository());
        }
    }

    asio::awaitable<void> find_repository() {
        if (!common_folder_.empty()) {
            co_return;
        }
        git_repository git(runtime_->surroundings.directory);
        const auto prefix = co_await git.run("rev-parse --show-prefix");
        const bool is_found = co_await git.find();
        if (!is_found) {
            throw git_failure("the job does not run in a git repository: " +
                              git_repository::complaint_in(prefix));
        }
        const auto tried = co_await git.run("merge-tree --write-tree HEAD HEAD");
        if (!tried.success()) {
            throw git_failure("it takes a first commit, and git 2.38 or later: " +
                              git_repository::complaint_in(tried));
        }
        const fs::path common =
            co_await git.ask("rev-parse --path-format=absolute --git-common-dir");
        git.variables[git_mark_variable] = common / "reprise-worktrees";
        prefix_ = prefix.output;
        git_ = std::move(git);
        common_folder_ = common;
    }

    asio::awaitable<void> locked(asio::awaitable<void> work) {
        git_lock lock;
        co_await lock.acquire(git_.variables.at(git_mark_variable));
        lock_ = &lock;
        std::exception_ptr thrown;
        try {
            if (!lock.left_undone().empty()) {
                lock.clear_stale(common_folder_ / "packed-refs.lock");
                co_await finish_cut_merge(git_, lock, common_folder_);
            }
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

    asio::awaitable<void> create(const step_context& item, json::value& place) const {
        const std::string name = text::concat("item-", tame_name(item.item_id()), "-",
                                              stable_hash(item.idempotency_key()).substr(0, 8));
        const std::string base = co_await git_.ask("rev-parse --verify HEAD");
        const auto onto = co_await git_.run("symbolic-ref --quiet HEAD");
        auto& made = place.emplace_object();
        made["tree"] = (home() / name).string();
        made["directory"] = (prefix_.empty() ? home() / name : home() / name / prefix_).string();
        made["branch"] = text::concat("reprise/", tame_name(item.job_id()), "/", name);
        made["base"] = base;
        made["onto"] = onto.output;
        create_directories(home());
        if (std::error_code ignored; file_size(home() / ".gitignore", ignored) != 2) {
            std::ofstream(home() / ".gitignore") << "*\n";
        }
        const git_worktree tree = tree_of(place);
        tree.clear_branch_lock();
        co_await tree.create(git_, base);
    }

    asio::awaitable<void> take_up(json::value& place) const {
        const json::value mark = text::json_view(place)["interrupted"].copy();
        const auto end = [&] { end_marked_processes(key_variable, field_in(mark, "key")); };
        if (!mark.is_null()) {
            co_await on_own_thread(end);
        }
        const git_worktree tree = tree_of(place);
        co_await tree.clear_leftovers();
        if (mark.is_null()) {
            co_return;
        }
        const worktree_state before{field_in(mark, "head"), field_in(mark, "staged"),
                                    field_in(mark, "files")};
        co_await tree.restore(before);
        place.as_object().erase("interrupted");
    }

    asio::awaitable<void> merge_tip(const step_context& item, const json::value& place,
                                    std::string tip) const {
        const std::string branch = field_in(place, "branch");
        if (tip == field_in(place, "base")) {
            co_return;
        }
        const auto onto = co_await git_.run("symbolic-ref --quiet HEAD");
        if (onto.output != field_in(place, "onto")) {
            throw git_failure("the job's tree has gone to another branch since the item began");
        }
        auto merging = merge_commit(
            git_, *lock_, std::move(tip),
            text::concat("Merge item ", text::printable(text::clip(item.item_id(), 60)), " of ",
                         item.job_id(), "\n\nFrom the branch ", branch, ".\n"));
        co_await std::move(merging);
    }

    asio::awaitable<void> discard(const json::value& place, keeping& kept) const {
        const git_worktree tree = tree_of(place);
        const std::string ref = "refs/heads/" + field_in(place, "branch");
        tree.clear_branch_lock();
        if (kept != keeping::nothing && tree.is_there()) {
            // A step may have left the item's branch.
            const std::string tip = co_await tree.head();
            const std::string point = text::concat("update-ref ", ref, " ", tip);
            co_await git_.ask(point);
            kept = kept == keeping::unmerged_work && tip == field_in(place, "base")
                       ? keeping::nothing
                       : kept;
        }
        if (kept == keeping::everything) {
            co_return;
        }
        co_await tree.remove();
        if (kept == keeping::nothing) {
            co_await git_.run("update-ref -d", ref);
        }
        std::error_code ignored;
        if (std::distance(fs::directory_iterator(home(), ignored), fs::directory_iterator()) == 1) {
            fs::remove(home() / ".gitignore", ignored);
        }
        fs::remove(home(), ignored);
    }

    std::shared_ptr<const step_runtime> runtime_;
    git_repository git_;
    fs::path common_folder_; // Empty until the repository is found.
    std::string prefix_;     // Of the job's directory within its tree.
    turns turns_;
    const git_lock* lock_ = nullptr;
};

} // namespace
} // namespace detail

std::shared_ptr<item_workspace> item_worktrees(const step_scope& scope) {
    return std::make_shared<detail::worktrees>(detail::access::runtime(scope));
}

} // namespace reprise
