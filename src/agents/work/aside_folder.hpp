// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/git/git_repository.hpp"
#include "text/system/descriptor.hpp"

namespace reprise::detail {

/// A path that is set aside.
struct aside_path {
    std::string status; ///< Its record of `git status`.
    changed_path change;
    bool was_there = false;
    int new_folders = 0; ///< Above it, that its clean version needs.
};

/// Holds a person's changed files while an agent works in a clean tree. They are moved, not copied,
/// so no setting of git's can change them, and a program that has one open goes on writing to it.
///
/// `yours/` has those files, `clean/` the versions that stand in for them, and `paths` the list. A
/// crash at any point leaves a folder from which all can be put back. These functions block, and
/// throw `std::system_error`.
class aside_folder {
public:
    static constexpr std::string_view prefix = "aside-"; ///< Of its name, before the label.

    aside_folder(const git_repository& git, const std::string& label);

    const std::filesystem::path& path() const noexcept { return folder_; }
    std::filesystem::path in_tree(const aside_path& one) const { return top_ / one.change.path; }
    std::filesystem::path yours(const aside_path& one) const;
    std::filesystem::path clean(const aside_path& one) const;

    /// Nothing if a folder, or anything else that is no file or link, is at or in the way of it.
    std::optional<aside_path> describe(std::string_view status, changed_path change) const;

    /// Makes the folder, and holds it.
    void begin(const std::vector<aside_path>& paths);

    /// Holds a folder that was left behind. False if a living process has it.
    bool try_hold();
    std::vector<aside_path> paths() const;

    /// Puts the clean version in the place of the person's.
    void swap_out(const aside_path& one) const;

    /// Undoes that. False, with nothing done, if the agent has changed the path too.
    bool put_back(const aside_path& one) const;

    /// Whether all three versions are files, as a merge needs.
    bool can_merge(const aside_path& one) const;
    void put_merged(const aside_path& one, std::string_view bytes) const;

    /// Removes the folder, unless a file is left in `yours/`. Then it returns where that is kept.
    std::filesystem::path finish();

private:
    bool is_reachable(const std::string& path) const;

    std::filesystem::path top_;
    std::filesystem::path folder_;
    std::shared_ptr<descriptor> hold_;
};

} // namespace reprise::detail
