// SPDX-License-Identifier: BSL-1.0

// Finds a sheet in a workbook, and streams its rows.

#include "table/field_names.hpp"
#include "table/table_layout.hpp"
#include "table/workbook/workbook_cells.hpp"
#include "text/ascii.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"

#include <deque>

namespace reprise::detail {
namespace {

constexpr std::size_t most_parts = 10'000;

struct part_link {
    std::string id;
    std::string type; // The last word of its URI.
    std::string part;
};

std::vector<part_link> links_of(workbook_archive& archive, const std::filesystem::path& part) {
    std::vector<part_link> links;
    const std::string list = part.parent_path() / "_rels" / (part.filename().string() + ".rels");
    const auto on_open = [&](const xml_element& element) {
        const auto type = element["Type"];
        if (element.name == "Relationship" && links.size() < most_parts) {
            links.push_back({std::string(element["Id"]),
                             std::string(type.substr(type.rfind('/') + 1)),
                             (part.parent_path() / text::replace_all(element["Target"], "\\", "/"))
                                 .lexically_normal()
                                 .relative_path()});
        }
    };
    if (archive.has(list)) {
        archive.read(list, {on_open});
    }
    return links;
}

std::string linked_part(const std::vector<part_link>& links, std::string part_link::* by,
                        std::string_view wanted) {
    const auto found = std::ranges::find(links, wanted, by);
    return found != links.end() ? found->part : "";
}

struct sheet_entry {
    std::string name;
    std::string part;
    bool is_shown = true;
};

const sheet_entry& choose_sheet(const std::vector<sheet_entry>& sheets, std::string_view wanted,
                                const row_origin& origin) {
    std::vector<std::string_view> names;
    std::ranges::transform(sheets, std::back_inserter(names),
                           [](const auto& one) { return std::string_view(one.name); });
    const auto found = std::ranges::find_if(sheets, [&](const sheet_entry& one) {
        return wanted.empty() ? one.is_shown : is_same_name(one.name, wanted);
    });
    const double number = text::all_digits(wanted) ? text::parse_number(wanted).value_or(0) : 0;
    if (found == sheets.end() && number >= 1 && number <= static_cast<double>(sheets.size())) {
        return sheets[static_cast<std::size_t>(number) - 1];
    }
    if (found == sheets.end()) {
        origin.fail(
            0, text::concat("there is no sheet '", wanted, "'", text::suggestion(wanted, names)));
    }
    if (wanted.empty() && std::ranges::count(sheets, true, &sheet_entry::is_shown) > 1) {
        origin.note(0,
                    text::concat("the sheet '", found->name, "' is read; --sheet chooses among: ",
                                 text::clip(text::join(names, ", "), 300)));
    }
    return *found;
}

/// The number of a row, a style or a shared string.
std::size_t index_in(std::string_view written) {
    return static_cast<std::size_t>(std::clamp(text::parse_number(written).value_or(0), 0.0, 1e15));
}

class sheet_reader {
public:
    sheet_reader(workbook_archive& archive, const std::string& part, const shared_strings& strings,
                 const number_styles& styles, const row_origin& origin)
        : archive_(&archive), strings_(&strings), styles_(&styles), origin_(&origin), text_(origin),
          part_(archive.open(part, {[this](const xml_element& element) { on_open(element); },
                                    [this](std::string_view piece) { text_.on_text(piece); },
                                    [this](std::string_view element) { on_close(element); }})) {}

    /// Those that are not blank: at least `count`, if there are so many.
    std::deque<table_row>& rows_ahead(std::size_t count) {
        while (rows_.size() < count && has_more_) {
            has_more_ = part_->read_more();
        }
        return rows_;
    }

    void warn_of_hidden_rows() const {
        if (first_hidden_ > 0) {
            origin_->warn(first_hidden_,
                          "this row is hidden or filtered out, and is read like any other");
        }
    }

private:
    void on_open(const xml_element& element) {
        text_.on_open(element.name);
        if (element.name == "row") {
            const std::size_t number = element["r"].empty()
                                           ? static_cast<std::size_t>(row_.line) + 1
                                           : index_in(element["r"]);
            if (number > 1'048'576) {
                origin_->fail(0, "a row lies beyond the limit of 1,048,576");
            }
            row_ = {static_cast<int>(number), {}, static_cast<int>(number) > last_filled_ + 1};
            is_hidden_ = text::is_one_of(element["hidden"], {"1", "true"});
            column_ = row_size_ = 0;
        } else if (element.name == "c") {
            begin_cell(element);
        } else if (element.name == "f") {
            has_formula_ = true;
        }
    }

    void begin_cell(const xml_element& cell) {
        constexpr std::size_t most_columns = 16'384;
        std::size_t named = 0;
        for (const char letter : cell["r"].substr(0, 4)) {
            named = text::is_alpha(letter)
                        ? (26 * named) + static_cast<std::size_t>(text::lower(letter) - 'a') + 1
                        : named;
        }
        column_ = named > 0 ? named : column_ + 1;
        if (column_ > most_columns) {
            origin_->fail(row_.line, "a cell lies beyond the limit of 16,384 columns");
        }
        type_ = cell["t"];
        style_ = index_in(cell["s"]);
        has_formula_ = false;
        text_.take();
    }

    std::string value_of(std::string written) {
        if (written.empty() && has_formula_ && type_ != "str") {
            row_.uncomputed.push_back(column_ - 1);
        }
        if (written.empty() || !text::is_one_of(type_, {"", "n", "s", "b"})) {
            return written;
        }
        if (type_ == "b") {
            return text::is_one_of(written, {"0", "false"}) ? "FALSE" : "TRUE";
        }
        auto found =
            type_ == "s" ? strings_->at(index_in(written)) : styles_->text_of(written, style_);
        if (!found) {
            origin_->fail(row_.line, "the workbook is damaged: a cell names a text that it lacks");
        }
        return std::move(*found);
    }

    void on_close(std::string_view element) {
        text_.on_close(element);
        if (element == "c" && column_ > 0) {
            std::string value = value_of(text_.take());
            archive_->count_made(value.size());
            row_size_ += value.size();
            if (row_size_ > max_row_size) {
                origin_->fail(row_.line, "the row is larger than the limit of 16 MiB");
            }
            if (!value.empty()) {
                archive_->count_made(4 * (column_ - std::min(column_, row_.cells.size())));
                row_.cells.resize(std::max(row_.cells.size(), column_));
                row_.cells[column_ - 1] = std::move(value);
            }
        } else if (element == "row" && (row_.filled() > 0 || !row_.uncomputed.empty())) {
            last_filled_ = row_.line;
            first_hidden_ = is_hidden_ && first_hidden_ == 0 ? row_.line : first_hidden_;
            rows_.push_back({row_.line, std::exchange(row_.cells, {}), row_.after_blank, true,
                             std::exchange(row_.uncomputed, {})});
        }
    }

    workbook_archive* archive_;
    const shared_strings* strings_;
    const number_styles* styles_;
    const row_origin* origin_;
    cell_text text_;
    std::unique_ptr<xml_part> part_;
    bool has_more_ = true;
    std::deque<table_row> rows_;
    table_row row_;
    std::size_t row_size_ = 0;
    bool is_hidden_ = false;
    int last_filled_ = 0;
    std::size_t column_ = 0;
    std::string type_;
    std::size_t style_ = 0;
    bool has_formula_ = false;
    int first_hidden_ = 0;
};

/// As if the sheet were saved as CSV from its first column that is used.
void read_sheet(sheet_reader& sheet, workbook_archive& archive, const row_origin& origin,
                const row_consumer& consume) {
    const auto& ahead = sheet.rows_ahead(sampled_rows);
    std::vector<table_row> sample(
        ahead.begin(),
        ahead.begin() + static_cast<std::ptrdiff_t>(std::min(ahead.size(), sampled_rows)));
    std::size_t width = 1;
    for (const auto& row : sample) {
        width = std::max(width, row.cells.size());
    }
    for (auto& row : sample) {
        row.cells.resize(width);
    }
    while (!sample.empty() && sample[0].cells.size() > 1 &&
           std::ranges::all_of(sample, [](const auto& row) { return row.cells[0].empty(); })) {
        std::ranges::for_each(sample, [](table_row& row) { row.cells.erase(row.cells.begin()); });
    }
    const auto next_row = [&]() -> std::optional<table_row> {
        auto& rows = sheet.rows_ahead(1);
        if (rows.empty()) {
            return std::nullopt;
        }
        table_row row = std::move(rows.front());
        rows.pop_front();
        archive.count_made(4 * (width - std::min(width, row.cells.size())));
        row.cells.resize(std::max(width, row.cells.size()));
        return row;
    };
    const auto header = origin.options().header;
    if (sample.empty() || sample[0].cells.size() > 1 ||
        (header ? *header : !lacks_header(sample, origin))) {
        read_columns(next_row, shape_of(sample, origin, false).titles, origin, consume);
        return;
    }
    while (const auto row = next_row()) {
        require_computed(*row, width - 1, origin);
        if (row->filled() > 1 || row->cells[width - 1].empty()) {
            origin.fail(row->line, "a second column begins here, and there is no header");
        }
        origin.begin_row(row->line, true);
        consume(json::string(row->cells[width - 1]));
    }
}

} // namespace

void read_workbook(const std::filesystem::path& file, std::string_view sheet,
                   const row_origin& origin, const row_consumer& consume) {
    workbook_archive archive(file, origin);
    const std::string book = linked_part(links_of(archive, ""), &part_link::type, "officeDocument");
    const auto links = links_of(archive, book);
    std::vector<sheet_entry> sheets;
    number_styles styles;
    const auto on_open = [&](const xml_element& element) {
        if (element.name == "sheet" && sheets.size() < most_parts) {
            const auto link = std::ranges::find(links, element["id"], &part_link::id);
            if (link != links.end() && link->type == "worksheet") {
                sheets.push_back({std::string(element["name"]), link->part,
                                  text::is_one_of(element["state"], {"", "visible"})});
            }
        } else if (element.name == "workbookPr" && !element["date1904"].empty()) {
            styles.counts_from_1904 = text::is_one_of(element["date1904"], {"1", "true"});
        }
    };
    if (book.ends_with(".xml")) {
        archive.read(book, {on_open});
    }
    if (sheets.empty() && archive.has("word/document.xml")) {
        origin.fail(
            0,
            "this is a Word document, not a table. Save a table in it as .xlsx or CSV. To have an "
            "item for each document, save them as text or PDF, and give their folder as the input");
    }
    if (sheets.empty()) {
        origin.fail(0, "this is a zip file, or a document of another kind such as .ods, and not an "
                       ".xlsx workbook; save it as .xlsx or CSV, or unpack it");
    }
    const sheet_entry& chosen = choose_sheet(sheets, sheet, origin);
    shared_strings strings;
    if (const auto part = linked_part(links, &part_link::type, "sharedStrings");
        archive.has(part)) {
        strings.load(archive, part, origin);
    }
    if (const auto part = linked_part(links, &part_link::type, "styles"); archive.has(part)) {
        styles.load(archive, part, origin);
    }
    sheet_reader reader(archive, chosen.part, strings, styles, origin);
    read_sheet(reader, archive, origin, consume);
    reader.warn_of_hidden_rows();
}

} // namespace reprise::detail
