// SPDX-License-Identifier: BSL-1.0

#include "agents/git_recovery.hpp"

#include "text/ascii.hpp"
#include "text/utf8.hpp"
#include "trace/emit.hpp"

namespace reprise::detail {
namespace {

std::vector<std::string> git_words(std::string_view line) {
    const auto parts = text::split(line, ' ');
    return {parts.begin(), parts.end()};
}

std::string git_complaint(const process_result& result) {
    return text::clip_to_end(text::trim(result.last_output), 400);
}

} // namespace

git_recovery::git_recovery(std::filesystem::path directory, std::string label,
                           std::vector<std::filesystem::path> own_files, trace_scope trace)
    : directory_(std::move(directory)), label_(std::move(label)), own_files_(std::move(own_files)),
      trace_(std::move(trace)) {}

void git_recovery::report(std::string_view action, std::string_view detail) const {
    emit(trace_, "git_recovery", [&](json::object& data) {
        data["action"] = action;
        data["detail"] = detail;
    });
}

asio::awaitable<process_result> git_recovery::git(arguments words, std::string input) const {
    process_options options(git_words("git -c commit.gpgsign=false -c core.hooksPath=/dev/null"));
    if (lacks_identity_) {
        std::ranges::move(git_words("-c user.name=Reprise -c user.email=reprise@localhost"),
                          std::back_inserter(options.arguments));
    }
    std::ranges::move(words, std::back_inserter(options.arguments));
    options.directory = directory_;
    options.input = std::move(input);
    options.max_output = std::size_t{1} << 30U;
    auto ran = co_await run_process(std::move(options));
    process_result result;
    if (ran) {
        result = std::move(*ran);
    } else {
        result.exit_status = 127;
        result.last_output = ran.error().message;
    }
    result.output.resize(result.output.size() - (result.output.ends_with('\n') ? 1 : 0));
    co_return result;
}

asio::awaitable<process_result> git_recovery::run_git(std::string_view words,
                                                      std::string last) const {
    auto all = git_words(words);
    if (!last.empty()) {
        all.push_back(std::move(last));
    }
    return git(std::move(all));
}

git_recovery::arguments git_recovery::over_their_files(arguments words) const {
    words.insert(words.end(), {"--", "."});
    for (const auto& file : own_files_) {
        const std::string inside =
            std::filesystem::weakly_canonical(file).lexically_relative(directory_);
        // Escaped as a pattern, since git refuses the literal name of a file that is ignored.
        std::string pattern = ":(exclude)";
        for (const char c : inside) {
            pattern.append(pattern.size() == 10 || text::contains("*?[\\", std::string_view(&c, 1))
                               ? "\\"
                               : "") += c;
        }
        if (!inside.empty() && !inside.starts_with("../")) {
            words.push_back(std::move(pattern));
        }
    }
    return words;
}

asio::awaitable<bool> git_recovery::find_repository() {
    const auto top = co_await run_git("rev-parse --show-toplevel");
    if (!top.success()) {
        co_return false;
    }
    directory_ = top.output;
    for (const char* role : {"GIT_AUTHOR_IDENT", "GIT_COMMITTER_IDENT"}) {
        const auto identity = co_await run_git("var", role);
        lacks_identity_ = lacks_identity_ || !identity.success();
    }
    co_return true;
}

asio::awaitable<bool> git_recovery::is_mid_operation() const {
    const auto folder = co_await run_git("rev-parse --absolute-git-dir");
    const auto unmerged = co_await run_git("ls-files --unmerged");
    bool busy = !unmerged.output.empty();
    for (const auto& mark : git_words(
             "MERGE_HEAD CHERRY_PICK_HEAD REVERT_HEAD BISECT_LOG rebase-merge rebase-apply")) {
        busy = busy || std::filesystem::exists(std::filesystem::path(folder.output) / mark);
    }
    co_return busy;
}

asio::awaitable<void> git_recovery::clean_tree() {
    const bool found = co_await find_repository();
    if (!found) {
        report("skipped", "this is not a git repository");
        co_return;
    }
    const bool busy = co_await is_mid_operation();
    if (busy) {
        report("skipped", "a merge, a rebase or the like is in progress");
        co_return;
    }
    // Untracked files go first: stashing a changed .gitignore would uncover files that are ignored.
    co_await commit_untracked();
    co_await stash_modified();
}

asio::awaitable<void> git_recovery::commit_untracked() {
    auto listing = git(over_their_files(git_words("ls-files -z --others --exclude-standard")));
    const auto found = co_await std::move(listing);
    std::string paths;
    std::size_t count = 0;
    for (const auto path : text::split(found.output, '\0')) {
        // A name that ends in a slash is a repository of its own.
        if (!path.empty() && !path.ends_with('/')) {
            paths.append(path) += '\0';
            ++count;
        }
    }
    if (count == 0) {
        co_return;
    }
    const auto on_paths = [&](std::string_view command, const char* message = nullptr) {
        auto words = git_words(text::concat("--literal-pathspecs ", command,
                                            " --pathspec-from-file=- --pathspec-file-nul"));
        if (message != nullptr) {
            words.insert(words.end(), {"-m", message + label_});
        }
        return git(std::move(words), paths);
    };
    auto result = co_await on_paths("add");
    if (result.success()) {
        result = co_await on_paths("commit --quiet --only",
                                   "Keep untracked files before a retry of job ");
    }
    if (result.success()) {
        report("commit", text::count_of(count, "untracked file"));
    } else {
        co_await on_paths("reset --quiet");
        report("skipped", "cannot commit: " + git_complaint(result));
    }
}

asio::awaitable<void> git_recovery::stash_modified() {
    auto asking = git(
        over_their_files(git_words("status --porcelain --untracked-files=no --ignore-submodules")));
    const auto changed = co_await std::move(asking);
    if (changed.output.empty()) {
        co_return;
    }
    // Unlike `stash push` with paths, these three steps cope with every kind of staged change.
    const auto made = co_await run_git("stash create");
    auto result = made;
    if (made.success() && !made.output.empty()) {
        auto storing = git({"stash", "store", "-m",
                            text::concat("reprise: set aside by job ", label_, "."), made.output});
        result = co_await std::move(storing);
    }
    if (result.success() && !made.output.empty()) {
        auto cleaning =
            git(over_their_files(git_words("restore --source=HEAD --staged --worktree")));
        result = co_await std::move(cleaning);
    }
    if (result.success()) {
        report("stash", text::count_of(text::split(changed.output, '\n').size(), "modified file"));
    } else {
        report("skipped", "cannot stash: " + git_complaint(result));
    }
}

asio::awaitable<std::string> git_recovery::find_stash(std::string mark, std::string field) const {
    const auto listed = co_await run_git("stash list", text::concat("--format=", field, " %H %gs"));
    for (const auto line : text::split(listed.output, '\n')) {
        if (text::contains(line, mark)) {
            co_return std::string(line.substr(0, line.find(' ')));
        }
    }
    co_return "";
}

asio::awaitable<bool> git_recovery::apply_stash(std::string commit) {
    const bool busy = co_await is_mid_operation();
    if (busy) {
        co_return false;
    }
    // The merge is tried away from the tree, so that a conflict leaves no marker in anyone's file.
    const auto present = co_await run_git("stash create");
    const std::string ours = present.output.empty() ? "HEAD" : present.output;
    const auto merged = co_await run_git("merge-tree --write-tree " + ours, commit);
    if (!merged.success()) {
        co_return false;
    }
    auto comparing = git(over_their_files(git_words(
        text::concat("diff-tree -p --binary --ignore-submodules ", ours, " ", merged.output))));
    const auto patch = co_await std::move(comparing);
    if (patch.success() && !patch.output.empty()) {
        auto applying = git(git_words("apply --whitespace=nowarn"), patch.output + "\n");
        const auto applied = co_await std::move(applying);
        if (!applied.success()) {
            co_return false;
        }
    }
    // What was staged is staged again, where it still applies.
    const auto staged =
        co_await run_git(text::concat("diff-tree -p --binary ", commit, "^1 ", commit, "^2"));
    if (staged.output.empty()) {
        co_return patch.success();
    }
    auto staging = git(git_words("apply --cached --whitespace=nowarn"), staged.output + "\n");
    const auto restaged = co_await std::move(staging);
    co_return patch.success() && restaged.success();
}

asio::awaitable<void> git_recovery::restore() {
    const bool found = co_await find_repository();
    const std::string mark = text::concat("reprise: set aside by job ", label_, ".");
    std::string commit;
    if (found) {
        commit = co_await find_stash(mark, "%H");
    }
    if (commit.empty()) {
        co_return;
    }
    const bool applied = co_await apply_stash(commit);
    const std::string kept = text::concat("reprise: changes kept from job ", label_);
    std::string entry = commit;
    if (!applied) {
        // A copy under another name, so that it is not tried again, and is never without an entry.
        auto copying = git({"commit-tree", commit + "^{tree}", "-p", commit + "^1", "-p",
                            commit + "^2", "-m", kept});
        const auto copy = co_await std::move(copying);
        auto storing = git({"stash", "store", "-m", kept, copy.output});
        const auto stored = co_await std::move(storing);
        entry = stored.success() ? copy.output : commit;
    }
    const std::string place = co_await find_stash(commit, "%gd");
    if (!place.empty() && (applied || entry != commit)) {
        co_await run_git("stash drop --quiet", place);
    }
    if (applied) {
        report("restore", "the stashed changes are back");
    } else {
        const std::string name = co_await find_stash(entry, "%gd");
        report("conflict",
               text::concat("the stashed changes conflict with the agent's, and are kept as ", name,
                            " (", kept, "); to get them: git stash apply ", entry));
    }
}

} // namespace reprise::detail
