// SPDX-License-Identifier: BSL-1.0

#include "agents/new_files.hpp"

#include "agents/same_bytes.hpp"
#include "retry/own_thread.hpp"

namespace reprise::detail {

asio::awaitable<void> new_files::look(std::filesystem::path directory) {
    git_.reset();
    try {
        const git_repository here(std::move(directory));
        const std::string top = co_await here.ask("rev-parse --show-toplevel");
        git_repository git(top);
        const auto tracked = co_await git.list("ls-files -z");
        const auto status =
            co_await git.list("--no-optional-locks status --porcelain -z --no-renames "
                              "--untracked-files=all --ignored=matching --ignore-submodules=all");
        const auto note = [&] {
            paths_.insert(tracked.begin(), tracked.end());
            for (const auto& record : status) {
                const std::string path = record.substr(3);
                const auto file = git.top() / path;
                std::error_code no_file;
                const auto size = file_size(file, no_file);
                const auto written = last_write_time(file, no_file);
                paths_.insert(path);
                if (!no_file) {
                    by_size_[size][path] = written;
                }
            }
        };
        co_await on_own_thread(note);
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
    // Shorter files are alike by chance.
    constexpr std::uintmax_t least_copy_size = 16;
    const auto file = git_->top() / path;
    std::error_code ignored;
    const auto size = file_size(file, ignored);
    const auto written = last_write_time(file, ignored);
    const auto is_its_origin = [&](const auto& earlier) {
        const auto before = git_->top() / earlier.first;
        const bool is_moved = earlier.second == written && !exists(before, ignored);
        return is_moved || (size >= least_copy_size && have_same_bytes(file, before));
    };
    const auto alike = by_size_.find(size);
    return paths_.contains(path) ||
           (alike != by_size_.end() && std::ranges::any_of(alike->second, is_its_origin));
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
