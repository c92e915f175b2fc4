// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "table/workbook/workbook_archive.hpp"
#include "text/system/temporary_file.hpp"

/// The text of a workbook's cells.
namespace reprise::detail {

/// Gathers the pieces of one string, without its phonetic guides.
class cell_text {
public:
    explicit cell_text(const row_origin& origin) : origin_(&origin) {}

    void on_open(std::string_view element);
    void on_text(std::string_view piece);
    void on_close(std::string_view element);
    /// With escapes such as `_x000D_` undone, and `\n` for each line end.
    std::string take();

private:
    const row_origin* origin_;
    std::string text_;
    bool is_wanted_ = false;
    bool in_guide_ = false;
    bool is_inline_ = false; // Then a value beside the string is only a copy of it.
};

/// The strings that cells name by number. What passes 32 MiB is kept in a temporary file.
class shared_strings {
public:
    void load(workbook_archive& archive, const std::string& part, const row_origin& origin);
    std::optional<std::string> at(std::size_t index) const;

private:
    void flush();

    std::vector<std::uint64_t> ends_{0};
    std::string held_;
    std::string unwritten_;
    std::optional<temporary_file> file_;
    descriptor reading_;
};

/// How the numbers of each style are shown.
class number_styles {
public:
    void load(workbook_archive& archive, const std::string& part, const row_origin& origin);
    /// A date or a time in ISO form, and any other number to the 15 digits that a spreadsheet has.
    std::string text_of(std::string_view written, std::size_t style) const;

    bool counts_from_1904 = false;

private:
    struct look {
        bool has_date = false;
        bool has_time = false;
        bool is_elapsed = false;
        std::string mask; // Zeros and what parts them, as for postcodes.
    };

    static look look_of(std::string_view code);
    std::string moment_of(double days, const look& shown) const;

    std::vector<look> looks_;
};

} // namespace reprise::detail
