// SPDX-License-Identifier: BSL-1.0

#include "table/table_writer.hpp"

#include <reprise/usage_error.hpp>

#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/system/descriptor.hpp"
#include "text/utf8.hpp"

#include <fcntl.h>

namespace reprise::detail {
namespace {

/// Whether a spreadsheet would compute it. A plain number only looks so.
bool starts_formula(std::string_view cell) {
    const auto start = text::trim(cell);
    const bool is_number =
        start.size() > 1 && text::is_digit(start[1]) && text::parse_number(start.substr(1));
    return start.find_first_of("=@") == 0 || (start.find_first_of("+-") == 0 && !is_number);
}

class delimited_writer final : public table_writer {
public:
    delimited_writer(const std::filesystem::path& file, char delimiter)
        : file_(::open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), "opening it"),
          delimiter_(delimiter) {}

    void add_row(std::span<const json::value* const> cells) override {
        for (const auto& value : cells) {
            std::string cell = value != nullptr && !value->is_null()
                                   ? text::to_valid_utf8(text::to_plain_text(*value))
                                   : "";
            if (text::contains(cell, std::string_view("\0", 1))) {
                cell =
                    text::replace_all(cell, std::string_view("\0", 1), text::replacement_character);
            }
            if (starts_formula(cell)) {
                cell.insert(0, "'");
            }
            // A spreadsheet may split at any of these, and so begin a cell within this one.
            const bool is_quoted = cell.find_first_of(",;\t\"\r\n") != std::string::npos;
            unwritten_ +=
                is_quoted ? text::concat("\"", text::replace_all(cell, "\"", "\"\""), "\"") : cell;
            unwritten_ += &value != &cells.back() ? std::string(1, delimiter_) : "\r\n";
        }
        if (unwritten_.size() > std::size_t{64} * 1024) {
            finish();
        }
    }

    std::string finish() override {
        file_.write_all(unwritten_, "writing it");
        unwritten_.clear();
        return {};
    }

private:
    descriptor file_;
    char delimiter_;
    std::string unwritten_{text::byte_order_mark};
};

template <char Delimiter>
std::unique_ptr<table_writer> write_delimited(const std::filesystem::path& file) {
    return std::make_unique<delimited_writer>(file, Delimiter);
}

} // namespace

table_opener table_opener_for(const std::filesystem::path& name) {
    const std::string extension = text::lower(name.extension().string());
    if (extension == ".csv" || extension == ".tsv") {
        return extension == ".csv" ? write_delimited<','> : write_delimited<'\t'>;
    }
    if (extension != ".xlsx") {
        throw usage_error(name.string() + ": a table's name must end in .csv, .tsv or .xlsx");
    }
#ifdef REPRISE_HAS_WORKBOOKS
    return write_workbook;
#else
    throw usage_error(name.string() + ": this Reprise was built without workbooks; use .csv");
#endif
}

} // namespace reprise::detail
