// SPDX-License-Identifier: BSL-1.0

#include "agents/work/new_files.hpp"

#include "async/own_thread.hpp"

namespace reprise::detail {

asio::awaitable<void> new_files::look(std::filesystem::path directory,
                                      std::vector<std::filesystem::path> own_files) {
    git_.reset();
    try {
        const git_repository here(std::move(directory));
        const std::string top = co_await here.ask("rev-parse --show-toplevel");
        git_repository git(top);
        const auto tracked = co_await git.list("ls-files -z");
        const auto status = co_await status_with_ignored(git);
        paths_.insert(tracked.begin(), tracked.end());
        for (const auto& record : status) {
            paths_.insert(record.substr(3));
        }
        co_await private_.note(git, status, own_files);
        git_ = std::move(git);
    } catch (const git_failure&) { // NOLINT(bugprone-empty-catch): then no file counts as new.
    }
}

bool new_files::is_known(const std::string& path) const {
    for (auto end = path.find('/'); end != std::string::npos; end = path.find('/', end + 1)) {
        if (paths_.contains(path.substr(0, end + 1))) {
            return true;
        }
    }
    return paths_.contains(path) || private_.is_derived(git_->top() / path);
}

asio::awaitable<std::vector<std::string>> new_files::appeared() const {
    std::vector<std::string> paths;
    try {
        if (git_) {
            paths = co_await git_->list("ls-files -z --others --exclude-standard");
        }
    } catch (const git_failure&) { // NOLINT(bugprone-empty-catch): the same.
    }
    const auto choose = [&] {
        std::erase_if(paths, [&](const std::string& path) { return is_known(path); });
    };
    co_await on_own_thread(choose);
    co_return paths;
}

} // namespace reprise::detail
