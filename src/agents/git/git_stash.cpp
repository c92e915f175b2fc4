// SPDX-License-Identifier: BSL-1.0

#include "agents/git/git_stash.hpp"

#include "text/ascii.hpp"
#include "text/system/temporary_file.hpp"

namespace reprise::detail {

std::string git_stash::mark() const {
    return text::concat("reprise: set aside by job ", label_, ".");
}

asio::awaitable<void> git_stash::store(const std::vector<changed_path>& changes) {
    std::string entries;
    std::string paths;
    for (const auto& change : changes) {
        if (change.is_in_head()) {
            entries.append(text::concat(change.in_index, "\t", change.path)) += '\0';
            paths.append(change.path) += '\0';
        }
    }
    if (paths.empty()) {
        co_return;
    }
    const temporary_file index;
    std::filesystem::remove(index.path());
    const git_repository apart = git_->with_index(index.path());
    co_await apart.ask("-c core.splitIndex=false read-tree HEAD");
    // As git's own: a commit of the index, and on it and on HEAD one of the files.
    commit_.clear();
    for (const auto& [how, input] :
         {std::pair("--index-info", &entries), std::pair("--add --remove --stdin", &paths)}) {
        auto updating = apart.ask(git_repository::words_of(text::concat(
                                      "-c core.splitIndex=false update-index -z ", how)),
                                  *input);
        co_await std::move(updating);
        const std::string tree = co_await apart.ask("write-tree");
        auto committing = apart.ask(
            git_repository::words_of(text::concat(
                "commit-tree -p HEAD ", commit_.empty() ? "" : "-p " + commit_ + " ", tree)),
            mark());
        commit_ = co_await std::move(committing);
    }
    auto storing = git_->ask({"stash", "store", "-m", mark(), commit_});
    co_await std::move(storing);
}

asio::awaitable<std::string> git_stash::look_up(std::string part, std::string field) const {
    const auto listed =
        co_await git_->run("stash list", text::concat("--format=", field, " %H %gs"));
    for (const auto line : text::split(listed.output, '\n')) {
        if (line.ends_with(part) || text::contains(line, part + " ")) {
            co_return std::string(line.substr(0, line.find(' ')));
        }
    }
    co_return "";
}

asio::awaitable<bool> git_stash::find() {
    commit_ = co_await look_up(mark(), "%H");
    co_return !commit_.empty();
}

asio::awaitable<void> git_stash::drop() const {
    const std::string place = co_await look_up(mark(), "%gd");
    if (!place.empty()) {
        co_await git_->run("stash drop --quiet", place);
    }
}

asio::awaitable<std::string> git_stash::keep() const {
    // The copy comes first, so that the changes are never without an entry.
    const std::string kept = text::concat("reprise: changes kept from job ", label_);
    auto copying = git_->feed({"commit-tree", commit_ + "^{tree}", "-p", commit_ + "^1", "-p",
                               commit_ + "^2", "-m", kept});
    const auto copy = co_await std::move(copying);
    auto storing = git_->feed({"stash", "store", "-m", kept, copy.output});
    const auto stored = co_await std::move(storing);
    const std::string entry = stored.success() ? copy.output : commit_;
    if (stored.success()) {
        co_await drop();
    }
    const std::string name = co_await look_up(entry, "%gd");
    co_return text::concat(name, " (", kept, "); to get them: git stash apply ", entry);
}

} // namespace reprise::detail
