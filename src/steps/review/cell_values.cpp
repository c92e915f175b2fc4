// SPDX-License-Identifier: BSL-1.0

#include "steps/review/cell_values.hpp"

#include <reprise/steps/scoring.hpp>

#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"

#include <array>
#include <charconv>

namespace reprise::detail {
namespace {

/// Less the apostrophe that keeps a cell from being a formula.
std::string plain_cell(std::string_view cell) {
    const bool is_guarded =
        cell.starts_with('\'') && text::trim(cell.substr(1)).find_first_of("=@+-") == 0;
    return text::replace_all(text::trim(cell.substr(is_guarded ? 1 : 0)), "\r\n", "\n");
}

bool is_truth_value(std::string_view cell) {
    return text::is_one_of(text::lower(cell), {"true", "false"});
}

std::vector<std::optional<json::value>> readings_of(const std::string& cell, text::json_view schema,
                                                    text::json_view before) {
    if (cell.empty()) {
        return {json::value(), std::nullopt, json::value(json::array()), json::value("")};
    }
    std::vector<std::optional<json::value>> readings{json::value(cell)};
    if (auto read = text::read_json(is_truth_value(cell) ? text::lower(cell) : cell).value) {
        readings.insert(before.is_string() || read->is_string() ? readings.end() : readings.begin(),
                        std::move(read));
    }
    // A spreadsheet gives a typed word a capital.
    const auto is_meant = [&](const json::value& label) {
        return label.is_string() && matches_label(json::value(cell), label);
    };
    if (const auto labels = schema["enum"].elements();
        std::ranges::count_if(labels, is_meant) == 1) {
        readings.emplace_back(*std::ranges::find_if(labels, is_meant));
    }
    return readings;
}

} // namespace

std::string comparable_cell(const json::value* value) {
    constexpr std::size_t most_digits = 15; // That a spreadsheet keeps.
    const std::string cell = value != nullptr && !value->is_null()
                                 ? plain_cell(text::to_valid_utf8(text::to_plain_text(*value)))
                                 : "";
    const auto number = text::parse_number(cell);
    if (number && (cell.size() <= most_digits || text::contains(cell, "."))) {
        std::array<char, 32> digits{};
        return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), *number,
                                             std::chars_format::general, most_digits)
                                   .ptr};
    }
    return is_truth_value(cell) ? text::lower(cell) : cell;
}

bool is_same_cell(const std::string& cell, const std::string& written) {
    constexpr std::size_t shortest_cut = 4000;
    return cell == written || (cell.size() > shortest_cut && cell.ends_with("...") &&
                               written.starts_with(cell.substr(0, cell.size() - 3)));
}

bool shows(const json::value* cell, const json::value* value) {
    const std::string typed = cell != nullptr ? plain_cell(text::to_plain_text(*cell)) : "";
    if (value != nullptr && value->is_string() && typed.starts_with('0') &&
        text::all_digits(typed) && typed != "0") {
        return typed == text::trim(value->get_string());
    }
    return is_same_cell(comparable_cell(cell), comparable_cell(value));
}

void put_cell(std::string_view cell, const std::optional<std::string>& field,
              const std::optional<json_schema>& schema, json::value& output) {
    if (field && !output.is_object()) {
        output = json::object();
    }
    const text::json_view whole_schema = schema ? schema->document() : text::json_view();
    const auto with = [&](const std::optional<json::value>& reading) {
        json::value changed = field ? output : reading.value_or(nullptr);
        if (field && reading) {
            changed.get_object()[*field] = *reading;
        } else if (field) {
            changed.get_object().stable_erase(*field);
        }
        return changed;
    };
    const auto readings =
        readings_of(plain_cell(cell), field ? whole_schema["properties"][*field] : whole_schema,
                    field ? text::json_view(output)[*field] : output);
    output = with(*std::ranges::min_element(readings, {}, [&](const auto& reading) {
        return schema ? schema->violations(with(reading)).size() : 0;
    }));
}

} // namespace reprise::detail
