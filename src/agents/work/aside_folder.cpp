// SPDX-License-Identifier: BSL-1.0

#include "agents/work/aside_folder.hpp"

#include "agents/work/same_bytes.hpp"
#include "text/ascii.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <fstream>

namespace reprise::detail {
namespace {

namespace fs = std::filesystem;

bool is_present(const fs::path& path) {
    return exists(fs::symlink_status(path));
}

/// Absent files are alike too.
bool are_alike(const fs::path& a, const fs::path& b) {
    const auto first = fs::symlink_status(a);
    const auto second = fs::symlink_status(b);
    if (first.type() != second.type() || !exists(first)) {
        return first.type() == second.type();
    }
    if (is_symlink(first)) {
        return read_symlink(a) == read_symlink(b);
    }
    return first.permissions() == second.permissions() && have_same_bytes(a, b);
}

void write_durably(const fs::path& path, std::string_view bytes) {
    const std::string what = "cannot write " + path.string();
    const descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600),
                          what);
    file.write_all(bytes, what);
    if (::fsync(file.get()) != 0) {
        throw std::system_error(errno, std::generic_category(), what);
    }
}

} // namespace

aside_folder::aside_folder(const git_repository& git, const std::string& label)
    : top_(git.top()), folder_(git.git_folder() / "reprise" / text::concat(prefix, label)) {}

fs::path aside_folder::yours(const aside_path& one) const {
    return folder_ / "yours" / one.change.path;
}

fs::path aside_folder::clean(const aside_path& one) const {
    return folder_ / "clean" / one.change.path;
}

bool aside_folder::is_reachable(const std::string& path) const {
    for (auto above = fs::path(path).parent_path(); !above.empty(); above = above.parent_path()) {
        if (const auto found = symlink_status(top_ / above);
            exists(found) && !is_directory(found)) {
            return false;
        }
    }
    return true;
}

std::optional<aside_path> aside_folder::describe(std::string_view status,
                                                 changed_path change) const {
    const auto found = symlink_status(top_ / change.path);
    if (!is_reachable(change.path) ||
        (exists(found) && !is_regular_file(found) && !is_symlink(found))) {
        return std::nullopt;
    }
    aside_path one{std::string(status), std::move(change), exists(found), 0};
    for (auto above = in_tree(one).parent_path(); !exists(above); above = above.parent_path()) {
        ++one.new_folders;
    }
    return one;
}

void aside_folder::begin(const std::vector<aside_path>& paths) {
    create_directories(folder_.parent_path());
    if (!create_directory(folder_) || !try_hold()) {
        throw std::system_error(EEXIST, std::generic_category(), folder_.string());
    }
    permissions(folder_, fs::perms::owner_all);
    std::string list;
    for (const auto& one : paths) {
        list += text::concat(one.was_there ? "+" : "-", std::to_string(one.new_folders), ":",
                             one.status);
        list += '\0';
    }
    write_durably(folder_ / "paths", list);
}

bool aside_folder::try_hold() {
    if (hold_) {
        return true;
    }
    descriptor opened(::open(folder_.c_str(), O_RDONLY | O_CLOEXEC),
                      "cannot open " + folder_.string());
    // Some file systems have no such locks.
    if (::flock(opened.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        return false;
    }
    hold_ = std::make_shared<descriptor>(std::move(opened));
    return true;
}

std::vector<aside_path> aside_folder::paths() const {
    std::vector<aside_path> all;
    std::ifstream list(folder_ / "paths", std::ios::binary);
    // A record without its end was being written, and so nothing had been moved.
    for (std::string record; std::getline(list, record, '\0') && !list.eof();) {
        const std::string status = record.substr(record.find(':') + 1);
        if (auto change = changed_path::from_status(status)) {
            all.push_back(
                {status, std::move(*change), record.starts_with('+'), std::stoi(record.substr(1))});
        }
    }
    return all;
}

void aside_folder::swap_out(const aside_path& one) const {
    const fs::path place = in_tree(one);
    const fs::path next = folder_ / "next";
    if (one.was_there) {
        create_directories(yours(one).parent_path());
        create_hard_link(place, yours(one));
    }
    if (!one.change.is_in_head()) {
        fs::remove(place);
        return;
    }
    if (one.change.keeps_mode && is_regular_file(symlink_status(place)) &&
        is_regular_file(symlink_status(clean(one)))) {
        permissions(clean(one), status(place).permissions());
    }
    fs::remove(next);
    fs::copy(clean(one), next, fs::copy_options::copy_symlinks);
    create_directories(place.parent_path());
    fs::rename(next, place);
}

bool aside_folder::put_back(const aside_path& one) const {
    const fs::path place = in_tree(one);
    if (one.was_there && !is_present(yours(one))) {
        return true;
    }
    if (!is_reachable(one.change.path)) {
        return false;
    }
    if (are_alike(place, yours(one))) {
        fs::remove(yours(one));
        return true;
    }
    if (!are_alike(place, clean(one))) {
        return false;
    }
    std::error_code ignored;
    if (one.was_there) {
        create_directories(place.parent_path());
        fs::rename(yours(one), place);
        // A build must see that it is newer than what was made from the clean version.
        ::utimensat(AT_FDCWD, place.c_str(), nullptr, AT_SYMLINK_NOFOLLOW);
        return true;
    }
    fs::remove(place);
    auto above = place.parent_path();
    for (int left = one.new_folders; left > 0; --left, above = above.parent_path()) {
        fs::remove(above, ignored); // Only if it is empty.
    }
    return true;
}

bool aside_folder::can_merge(const aside_path& one) const {
    return is_reachable(one.change.path) &&
           std::ranges::all_of(
               std::array{in_tree(one), clean(one), yours(one)},
               [](const fs::path& file) { return is_regular_file(symlink_status(file)); });
}

void aside_folder::put_merged(const aside_path& one, std::string_view bytes) const {
    const fs::path next = folder_ / "next";
    const auto agents = status(in_tree(one)).permissions();
    fs::remove(next);
    write_durably(next, bytes);
    permissions(next, agents == status(clean(one)).permissions() ? status(yours(one)).permissions()
                                                                 : agents);
    fs::rename(next, in_tree(one));
    fs::remove(yours(one));
}

fs::path aside_folder::finish() {
    const fs::path left = folder_ / "yours";
    fs::path kept;
    if (exists(left) && std::ranges::any_of(fs::recursive_directory_iterator(left),
                                            [](const fs::directory_entry& entry) {
                                                return !is_directory(entry.symlink_status());
                                            })) {
        for (int number = 1; kept.empty() || exists(kept); ++number) {
            kept = folder_.parent_path() / ("kept-" + std::to_string(number));
        }
        permissions(left, fs::perms::owner_all);
        fs::rename(left, kept);
    }
    // Without its clean versions, a list would take the agent's deletions for untouched files.
    fs::remove(folder_ / "paths");
    remove_all(folder_);
    hold_.reset();
    std::error_code in_use;
    fs::remove(folder_.parent_path(), in_use);
    return kept;
}

} // namespace reprise::detail
