// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/worktrees.hpp>

#include "agents/git/git_merge.hpp"
#include "agents/work/work_keeper.hpp"
#include "async/own_thread.hpp"
#include "process/marked_processes.hpp"
#include "steps/step_runtime.hpp"
#include "store/failure_cause.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "workflow/wrappers/item_workspace.hpp"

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

/// What the names of all the item's worktrees start with.
std::string stem_of(const step_context& item) {
    return text::concat("item-", tame_name(item.item_id()), "-",
                        stable_hash(item.idempotency_key()).substr(0, 8));
}

failure without_worktree(const std::exception& cause) {
    failure error(failure_kind::bad_request,
                  text::concat("No worktree can be made for an item: ", cause.what()));
    error.set_error_type("WorktreeError");
    return error;
}

failure unmerged(failure_kind kind, const std::exception& cause) {
    failure error(kind, text::concat("The item's work cannot be merged: ", cause.what(), "."));
    error.set_error_type("MergeError");
    return error;
}

/// A place has the `tree` and the `branch`, the `base` commit, and the job's branch as `onto`.
class worktrees final : public item_workspace {
public:
    explicit worktrees(const step_surroundings& around)
        : repository_(around.directory, around.own_files) {}

    asio::awaitable<outcome<json::value>> open(const step_context& item,
                                               json::value place) override {
        try {
            co_await repository_.find();
            if (place.is_null()) {
                co_await repository_.locked(create(item, place));
                const git_worktree tree = tree_of(place);
                co_await tree.check_out();
            } else {
                const bool is_usable = co_await take_up(place);
                if (!is_usable) {
                    co_return json::value();
                }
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
            const work_keeper keeper = keeper_of(place);
            const worktree_state state = co_await keeper.state();
            if (state.staged.empty() == state.files.empty()) {
                auto& fields = made.emplace_object();
                fields["head"] = state.head;
                fields["staged"] = state.staged;
                fields["files"] = state.files;
                fields["key"] = action.idempotency_key();
            }
        } catch (const git_failure&) { // NOLINT(bugprone-empty-catch): then nothing is undone.
        }
        co_return made;
    }

    asio::awaitable<outcome<json::value>> merge(const step_context& item,
                                                json::value place) override {
        try {
            co_await repository_.find();
            const git_worktree tree = tree_of(place);
            const work_keeper keeper = keeper_of(place);
            const std::string base = field_in(place, "base");
            co_await keeper.require_committed(base);
            const std::string tip = co_await tree.head();
            co_await repository_.locked(merge_tip(item, place, tip));
            co_return json::value(tip);
        } catch (const git_busy& refusal) {
            co_return unmerged(failure_kind::stall, refusal);
        } catch (const git_disk_full& refusal) {
            co_return unmerged(failure_kind::quota, refusal); // Which stops the job.
        } catch (const git_failure& refusal) {
            co_return unmerged(failure_kind::command, refusal);
        } catch (const std::system_error& refusal) {
            const bool is_full =
                refusal.code().value() == ENOSPC || refusal.code().value() == EDQUOT;
            if (!is_full) {
                throw;
            }
            co_return unmerged(failure_kind::quota, refusal);
        }
    }

    asio::awaitable<std::string> close(json::value place, ending how) override {
        bool has_commits = false;
        bool stays = how == ending::dead_letter;
        try {
            co_await repository_.find();
            co_await repository_.locked(put_away(place, how, has_commits));
        } catch (const std::runtime_error&) {
            stays = true;
        }
        const std::string branch = field_in(place, "branch");
        if (stays) {
            co_return text::concat("Its work is kept on the branch ", branch, ", in the worktree ",
                                   field_in(place, "tree"), ".");
        }
        co_return has_commits ? text::concat("Its commits are on the branch ", branch, ".") : "";
    }

    asio::awaitable<std::vector<std::string>> kept(const step_context& item) override {
        const std::string stem = stem_of(item);
        const std::string names = text::concat("/", tame_name(item.job_id()), "/", stem, "*");
        const std::string query =
            text::concat("for-each-ref --format=%(refname) refs/heads/reprise*", names, " ",
                         work_keeper::refs_for(names), "/*");
        const auto listed = co_await git().run(query);
        std::vector<std::string> found;
        for (const auto ref : text::split(listed.output, '\n')) {
            constexpr std::string_view heads = "refs/heads/";
            if (!ref.empty()) {
                found.emplace_back(ref.substr(ref.starts_with(heads) ? heads.size() : 0));
            }
        }
        std::error_code absent;
        for (const auto& entry : fs::directory_iterator(home(), absent)) {
            if (entry.path().filename().native().starts_with(stem) && entry.is_directory(absent)) {
                found.push_back(entry.path());
            }
        }
        co_return found;
    }

private:
    fs::path home() const { return repository_.home(); }
    const git_repository& git() const noexcept { return repository_.git(); }

    git_worktree tree_of(const json::value& place) const {
        return repository_.worktree(field_in(place, "tree"), field_in(place, "branch"));
    }

    work_keeper keeper_of(const json::value& place) {
        std::vector<std::string> reports;
        for (const auto& report : text::json_view(place)["reports"].members()) {
            reports.push_back(
                fs::path(report.key_c_str()).lexically_relative(field_in(place, "tree")));
        }
        return {repository_, tree_of(place), std::move(reports)};
    }

    /// False if what an earlier run of the item left there has to stay as it is.
    asio::awaitable<bool> make_room(const json::value& place) {
        const git_worktree tree = tree_of(place);
        const work_keeper keeper = keeper_of(place);
        try {
            if (std::error_code ignored; exists(tree.own_git_folder(), ignored)) {
                co_await tree.clear_leftovers();
            }
            co_await keeper.remove(false);
            co_return true;
        } catch (const git_disk_full&) {
            throw;
        } catch (const git_failure&) {
            co_return false;
        }
    }

    asio::awaitable<void> create(const step_context& item, json::value& place) {
        repository_.make_home();
        auto& made = place.emplace_object();
        constexpr int most_kept = 100;
        bool has_room = false;
        for (int number = 1; !has_room; ++number) {
            if (number > most_kept) {
                throw git_failure("too many of its old worktrees are in " + home().string());
            }
            const std::string name =
                stem_of(item) + (number > 1 ? "-" + std::to_string(number) : "");
            made["tree"] = (home() / name).string();
            made["directory"] =
                (repository_.prefix().empty() ? home() / name
                                              : home() / name / repository_.prefix())
                    .string();
            made["branch"] = repository_.branch_folder_for(tame_name(item.job_id())) + name;
            has_room = co_await make_room(place);
        }
        const std::string base = co_await git().ask("rev-parse --verify HEAD");
        const auto onto = co_await git().run("symbolic-ref --quiet HEAD");
        made["base"] = base;
        made["onto"] = onto.output;
        const git_worktree tree = tree_of(place);
        co_await tree.create(git(), base);
    }

    /// False if the item has to start again in another worktree.
    asio::awaitable<bool> take_up(json::value& place) {
        const git_worktree tree = tree_of(place);
        const json::value mark = text::json_view(place)["interrupted"].copy();
        const auto end = [&] { end_marked_processes(key_variable, field_in(mark, "key")); };
        if (!mark.is_null()) {
            co_await on_own_thread(end);
        }
        if (!tree.is_there()) {
            co_return false;
        }
        co_await tree.clear_leftovers();
        if (mark.is_null()) {
            co_return true;
        }
        const worktree_state before{field_in(mark, "head"), field_in(mark, "staged"),
                                    field_in(mark, "files")};
        const work_keeper keeper = keeper_of(place);
        try {
            co_await keeper.undo_to(before);
        } catch (const git_disk_full&) {
            throw;
        } catch (const git_failure&) {
            co_return false;
        }
        place.as_object().erase("interrupted");
        co_return true;
    }

    asio::awaitable<void> merge_tip(const step_context& item, const json::value& place,
                                    std::string tip) const {
        const std::string branch = field_in(place, "branch");
        if (tip == field_in(place, "base")) {
            co_return;
        }
        const auto onto = co_await git().run("symbolic-ref --quiet HEAD");
        if (onto.output != field_in(place, "onto")) {
            throw git_failure("the job's tree has gone to another branch since the item began");
        }
        auto merging = merge_commit(
            git(), repository_.lock(), std::move(tip),
            text::concat("Merge item ", text::printable(text::clip(item.item_id(), 60)), " of ",
                         item.job_id(), "\n\nFrom the branch ", branch, ".\n"));
        co_await std::move(merging);
    }

    /// Points the branch at `HEAD`, which a step may have moved off it, unless that would drop a
    /// commit. Returns whether the branch has any of its own.
    asio::awaitable<bool> catch_branch_up(const json::value& place) const {
        const git_worktree tree = tree_of(place);
        const std::string ref = "refs/heads/" + tree.branch();
        tree.clear_lock_of(ref);
        if (tree.is_there()) {
            const std::string head = co_await tree.head();
            const std::string query = text::concat("merge-base --is-ancestor ", ref, " ", head);
            const auto is_behind = co_await git().run(query);
            if (is_behind.success()) {
                const std::string update = text::concat("update-ref ", ref, " ", head);
                co_await git().ask(update);
            }
        }
        const auto tip = co_await git().run("rev-parse --quiet --verify", ref);
        co_return tip.success() && tip.output != field_in(place, "base");
    }

    asio::awaitable<void> put_away(const json::value& place, ending how, bool& has_commits) {
        if (how != ending::merged) {
            has_commits = co_await catch_branch_up(place);
        }
        if (how == ending::dead_letter) {
            co_return;
        }
        const work_keeper keeper = keeper_of(place);
        co_await keeper.remove(has_commits);
        repository_.remove_home_if_empty();
    }

    shared_repository repository_;
};

} // namespace
} // namespace detail

std::shared_ptr<item_workspace> item_worktrees(const step_scope& scope) {
    return std::make_shared<detail::worktrees>(detail::access::runtime(scope)->surroundings);
}

} // namespace reprise
