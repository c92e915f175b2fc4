// SPDX-License-Identifier: BSL-1.0

#include "table/table_writer.hpp"

#include <reprise/environment.hpp>

#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <xlsxwriter.h>

#include <array>
#include <cmath>
#include <utility>

namespace reprise::detail {
namespace {

constexpr std::size_t longest_cell = 32'767;

/// The library leaves alone what a spreadsheet reads as an escape.
std::string escaped_for_cell(std::string_view plain) {
    std::string escaped;
    for (std::size_t at = 0; at < plain.size(); ++at) {
        const auto rest = plain.substr(at);
        if (rest.starts_with("_x") && rest.size() > 2 && text::is_word(rest[2]) &&
            rest.substr(3, 4).find('_') != std::string_view::npos) {
            escaped += "_x005F_";

        } else if (rest.starts_with("\xEF\xBF\xBE") || rest.starts_with("\xEF\xBF\xBF")) {
            escaped += text::replacement_character; // XML has no such character.
            at += 2;
        } else {
            escaped += rest[0] == '\0' ? text::replacement_character : rest.substr(0, 1);
        }
    }
    return escaped;
}

/// The bytes of `cell` that fit in so many characters of UTF-16, as Excel counts. In a rich string
/// the library counts its XML instead.
std::size_t fitting_size(std::string_view cell, std::size_t room, bool is_rich) {
    std::size_t end = 0;
    while (end < cell.size()) {
        const std::size_t size = text::character_length(cell.substr(end));
        std::size_t length = size == 4 ? 2 : 1;
        if (is_rich &&
            (text::contains("&<>", cell.substr(end, 1)) || (size == 1 && cell[end] < ' '))) {
            length = 7;
        }
        if (length > room) {
            break;
        }
        room -= length;
        end += size;
    }
    return end;
}

class workbook_writer final : public table_writer {
public:
    explicit workbook_writer(const std::filesystem::path& file) {
        lxw_workbook_options options{};
        options.constant_memory = LXW_TRUE;
        options.use_zip64 = LXW_FALSE;
        options.tmpdir = temporary_folder_.empty() ? nullptr : temporary_folder_.data();
        book_.reset(workbook_new_opt(file.c_str(), &options));
        sheet_ = book_ ? workbook_add_worksheet(book_.get(), "Results") : nullptr;
        if (sheet_ == nullptr) {
            throw std::runtime_error("no temporary file can be made for it");
        }
        bold_ = workbook_add_format(book_.get());
        format_set_bold(bold_);
        worksheet_freeze_panes(sheet_, 1, 0);
    }

    void add_row(std::span<const json::value* const> cells) override {
        if (row_ == LXW_ROW_MAX || cells.size() > LXW_COL_MAX) {
            throw std::runtime_error(
                "a sheet holds 1,048,576 rows of 16,384 cells at most; use .csv");
        }
        if (row_ == 0) {
            worksheet_set_column(sheet_, 0, static_cast<lxw_col_t>(cells.size() - 1), 20, nullptr);
        }
        for (std::size_t i = 0; i < cells.size(); ++i) {
            if (cells[i] != nullptr && !cells[i]->is_null()) {
                insist(write_cell(static_cast<lxw_col_t>(i), *cells[i]));
            }
        }
        ++row_;
    }

    std::string finish() override {
        insist(workbook_close(book_.release()));
        return cut_ == 0
                   ? ""
                   : text::concat(text::count_of(cut_, "cell"), ", the first in row ",
                                  std::to_string(first_cut_ + 1),
                                  ", had to be cut to 32,767 characters; a .csv has them whole");
    }

private:
    static void insist(lxw_error error) {
        if (error != LXW_NO_ERROR) {
            throw std::runtime_error(lxw_strerror(error));
        }
    }

    lxw_error write_cell(lxw_col_t column, const json::value& value) {
        if (value.is_bool()) {
            return worksheet_write_boolean(sheet_, row_, column, value.get_bool() ? 1 : 0, nullptr);
        }
        // A spreadsheet keeps 15 digits, which would spoil a long id.
        if (value.is_double() ||
            (value.is_number() && std::abs(value.to_number<double>()) < 1e15)) {
            return worksheet_write_number(sheet_, row_, column, value.to_number<double>(), nullptr);
        }
        std::string cell = escaped_for_cell(text::to_valid_utf8(text::to_plain_text(value)));
        // The library would take this for its own markup, and write it as it is.
        const bool is_rich = cell.starts_with("<r>");
        constexpr std::size_t rich_markup = 400;
        const std::size_t room = longest_cell - (is_rich ? rich_markup : 0);
        if ((is_rich || cell.size() > room) && fitting_size(cell, room, is_rich) < cell.size()) {
            first_cut_ = cut_++ == 0 ? row_ : first_cut_;
            cell = cell.substr(0, fitting_size(cell, room - 3, is_rich)) + "...";
        }
        if (is_rich) {
            lxw_rich_string_tuple first{nullptr, cell.data()};
            std::string rest = cell.substr(1);
            cell[1] = '\0';
            lxw_rich_string_tuple second{nullptr, rest.data()};
            std::array<lxw_rich_string_tuple*, 3> pieces{&first, &second, nullptr};
            return worksheet_write_rich_string(sheet_, row_, column, pieces.data(), nullptr);
        }
        return worksheet_write_string(sheet_, row_, column, cell.c_str(),
                                      row_ == 0 ? bold_ : nullptr);
    }

    std::string temporary_folder_ = process_environment("TMPDIR");
    std::unique_ptr<lxw_workbook, lxw_error (*)(lxw_workbook*)> book_{nullptr, workbook_close};
    lxw_worksheet* sheet_ = nullptr;
    lxw_format* bold_ = nullptr;
    lxw_row_t row_ = 0;
    std::size_t cut_ = 0;
    lxw_row_t first_cut_ = 0;
};

} // namespace

std::unique_ptr<table_writer> write_workbook(const std::filesystem::path& file) {
    return std::make_unique<workbook_writer>(file);
}

} // namespace reprise::detail
