// SPDX-License-Identifier: BSL-1.0

#include "agents/work/merge_backup.hpp"

#include "async/own_thread.hpp"
#include "text/ascii.hpp"
#include "text/system/descriptor.hpp"

#include <fcntl.h>

#include <fstream>

namespace reprise::detail {
namespace {

namespace fs = std::filesystem;

/// Neither absent nor a submodule.
bool is_file_entry(std::string_view entry) {
    return !entry.starts_with('0') && !entry.starts_with("160000");
}

bool is_beyond_a_link(const fs::path& place) {
    std::error_code failed;
    return weakly_canonical(place.parent_path(), failed) != place.parent_path();
}

bool is_start_of(const fs::path& file, std::string_view whole) {
    std::ifstream in(file, std::ios::binary);
    using bytes = std::istreambuf_iterator<char>;
    return in && std::mismatch(bytes(in), bytes(), whole.begin(), whole.end()).first == bytes();
}

bool holds_only_folders(const fs::path& folder) {
    return std::ranges::all_of(fs::recursive_directory_iterator(folder), [](const auto& entry) {
        return is_directory(entry.symlink_status());
    });
}

} // namespace

asio::awaitable<std::vector<touched_path>> paths_between(const git_repository& git,
                                                         std::string from, std::string to) {
    const std::string words = text::concat("diff-tree -r -z --no-renames ", from, " ", to);
    const auto records = co_await git.list(words);
    std::vector<touched_path> touched;
    for (std::size_t at = 0; at + 1 < records.size(); at += 2) {
        // :MODE MODE OBJECT OBJECT STATUS, and then the path.
        const auto fields = text::split(std::string_view(records[at]).substr(1), ' ');
        touched.push_back({records[at + 1], text::concat(fields.at(0), " ", fields.at(2)),
                           text::concat(fields.at(1), " ", fields.at(3))});
    }
    co_return touched;
}

asio::awaitable<void> merge_backup::begin(std::string from, std::string to,
                                          const std::vector<touched_path>& touched) const {
    const auto link_all = [&] {
        create_directory(folder_);
        for (std::size_t number = 0; number < touched.size(); ++number) {
            std::error_code unlinked; // It is absent, or else git can check it out again.
            create_hard_link(git_->top() / touched[number].path, copy_of(number), unlinked);
        }
        const std::string what = "cannot write to " + folder_.string();
        descriptor(::open((folder_ / "commits").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666),
                   what)
            .write_all(text::concat(from, " ", to), what);
    };
    co_await on_own_thread(link_all);
}

/// It is if it holds the merged content, or a start of that.
asio::awaitable<bool> merge_backup::is_written_by_git(const touched_path& one,
                                                      std::string to) const {
    const fs::path place = git_->top() / one.path;
    for (const char* form : {"blob", "--filters"}) {
        process_options reading({"cat-file", form, text::concat(to, ":", one.path)});
        const auto merged = co_await git_->run_exactly(std::move(reading));
        if (is_symlink(place) ? read_symlink(place) == merged.output
                              : is_start_of(place, merged.output)) {
            co_return true;
        }
    }
    co_return false;
}

/// False if git has to write it.
bool merge_backup::put_back(const touched_path& one, std::size_t number) const {
    const fs::path place = git_->top() / one.path;
    if (!is_file_entry(one.before) || is_beyond_a_link(place)) {
        return true;
    }
    if (is_directory(symlink_status(place)) && holds_only_folders(place)) {
        remove_all(place);
    }
    if (exists(symlink_status(place))) {
        return true;
    }
    std::error_code failed;
    create_directories(place.parent_path(), failed);
    rename(copy_of(number), place, failed);
    return !failed;
}

asio::awaitable<void> merge_backup::undo(std::string from, std::string to) const {
    const auto touched = co_await paths_between(*git_, from, to);
    for (std::size_t number = 0; number < touched.size(); ++number) {
        const fs::path place = git_->top() / touched[number].path;
        const auto found = symlink_status(place);
        std::error_code absent;
        const bool is_suspect =
            is_file_entry(touched[number].after) && !is_beyond_a_link(place) &&
            (is_symlink(found) ||
             (is_regular_file(found) && !equivalent(place, copy_of(number), absent)));
        if (is_suspect) {
            const bool is_gits = co_await is_written_by_git(touched[number], to);
            if (is_gits) {
                fs::remove(place);
            }
        }
    }
    std::string missing;
    for (std::size_t number = 0; number < touched.size(); ++number) {
        if (!put_back(touched[number], number)) {
            missing.append(touched[number].path) += '\0';
        }
    }
    const auto index = co_await git_->index();
    std::string entries;
    for (const auto& one : touched) {
        const auto now = index.find(one.path);
        if (now == index.end() ? one.after.starts_with('0') : now->second.ends_with(one.after)) {
            entries.append(text::concat(one.before, "\t", one.path)) += '\0';
        }
    }
    for (const auto& [command, input] : {std::pair("update-index -z --index-info", &entries),
                                         std::pair("checkout-index -z --stdin", &missing)}) {
        if (!input->empty()) {
            auto running = git_->ask(git_repository::words_of(command), *input);
            co_await std::move(running);
        }
    }
    co_await git_->run("update-index -q --refresh");
}

asio::awaitable<void> merge_backup::settle() const {
    if (!exists(folder_)) {
        co_return;
    }
    std::string from;
    std::string to;
    std::ifstream(folder_ / "commits") >> from >> to;
    const auto head = co_await git_->run("rev-parse --verify HEAD");
    if (head.output == from && to.size() == from.size()) {
        co_await undo(from, to);
    }
    const auto clear = [&] {
        fs::remove(folder_ / "commits");
        remove_all(folder_);
    };
    co_await on_own_thread(clear);
}

} // namespace reprise::detail
