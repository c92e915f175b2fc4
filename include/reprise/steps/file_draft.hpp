// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

namespace reprise {

/// A file that is written beside its place, and then takes that place whole. Until then, and after
/// any failure, what was there stays. Its functions block, and throw `std::system_error`.
class file_draft {
public:
    /// If `place` is a link, the file that it leads to is replaced. Without a `mode`, the file gets
    /// that of the one that it replaces, or else what the umask allows.
    explicit file_draft(const std::filesystem::path& place,
                        std::optional<std::filesystem::perms> mode = std::nullopt);

    /// Removes the draft, unless it was committed.
    ~file_draft();

    /// It cannot be copied.
    file_draft(const file_draft&) = delete;
    /// Nor assigned.
    file_draft& operator=(const file_draft&) = delete;

    /// The draft's own name, for a library that opens files itself.
    const std::filesystem::path& path() const noexcept { return draft_; }

    /// Adds to the draft.
    void append(std::string_view bytes) const;

    /// Syncs the draft, and puts it in its place.
    void commit();

private:
    [[noreturn]] void fail() const;

    std::filesystem::path place_;
    std::filesystem::path draft_;
    std::optional<std::filesystem::perms> mode_;
    int descriptor_ = -1;
};

} // namespace reprise
