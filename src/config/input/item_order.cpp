// SPDX-License-Identifier: BSL-1.0

#include "config/input/item_order.hpp"

#include <reprise/usage_error.hpp>

#include "config/input/item_values.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"

#include <variant>

namespace reprise::config {
namespace {

/// Null, a truth value, a number, or text.
using sort_value = std::variant<std::monostate, bool, long double, std::string>;

struct sortable {
    std::vector<sort_value> values;
    std::string item;
    std::size_t position = 0;
};

sort_value sort_value_of(const json::value* found) {
    if (found == nullptr || found->is_null()) {
        return {};
    }
    if (found->is_bool()) {
        return found->get_bool();
    }
    const auto number = number_in(*found);
    if (number) {
        return *number;
    }
    return found->is_string() ? std::string(found->get_string()) : to_json_text(*found);
}

/// In a column of numbers, an empty cell is a missing number.
void take_blanks_for_null(std::vector<sortable>& all, std::size_t column) {
    const sort_value blank = std::string();
    bool has_numbers = false;
    for (const auto& one : all) {
        const sort_value& value = one.values[column];
        has_numbers = has_numbers || std::holds_alternative<long double>(value);
        if (std::holds_alternative<std::string>(value) && value != blank) {
            return;
        }
    }
    for (auto& one : all) {
        if (has_numbers && one.values[column] == blank) {
            one.values[column] = {};
        }
    }
}

bool comes_before(const sortable& a, const sortable& b, std::span<const sort_key> keys) {
    const auto [mine, other] = std::ranges::mismatch(a.values, b.values);
    if (mine == a.values.end()) {
        return a.position < b.position;
    }
    const sort_key& key = keys[static_cast<std::size_t>(mine - a.values.begin())];
    if (mine->index() == 0 || other->index() == 0) {
        return (mine->index() == 0) == key.has_nulls_first;
    }
    return key.descends ? *other < *mine : *mine < *other;
}

sort_key parse_sort_key(std::string_view part) {
    sort_key key;
    const auto rest = text::trim(part);
    const bool is_quoted = rest.starts_with('"') || rest.starts_with('\'');
    const auto end =
        std::min(is_quoted ? rest.find(rest[0], 1) : rest.find_first_of(" \t\r\n"), rest.size());
    key.field = rest.substr(0, end).substr(is_quoted ? 1 : 0);
    std::string how = text::lower(rest.substr(std::min(end + 1, rest.size())));
    std::erase_if(how, text::is_space);
    key.descends = how.starts_with("desc");
    const std::size_t skipped = key.descends ? 4 : 3;
    const auto nulls =
        std::string_view(how).substr(key.descends || how.starts_with("asc") ? skipped : 0);
    key.has_nulls_first = nulls == "nullsfirst";
    if (key.field.empty() || (is_quoted && end == rest.size()) ||
        !text::is_one_of(nulls, {"", "nullsfirst", "nullslast"})) {
        throw std::invalid_argument(text::concat(
            "expected FIELD [ASC|DESC] [NULLS FIRST|LAST], found '", text::clip(rest, 60), "'"));
    }
    return key;
}

} // namespace

std::vector<sort_key> parse_sort_keys(std::string_view written) {
    std::vector<sort_key> keys;
    std::ranges::transform(text::split(written, ','), std::back_inserter(keys), parse_sort_key);
    return keys;
}

item_source sorted(item_source items, std::vector<sort_key> keys) {
    return [items = std::move(items),
            keys = std::move(keys)](const std::function<bool(json::value)>& add) {
        std::vector<sortable> all;
        items([&](const json::value& item) {
            sortable& one = all.emplace_back();
            for (const auto& key : keys) {
                one.values.push_back(sort_value_of(field_of_item(item, key.field)));
            }
            one.item = to_json_text(item);
            one.position = all.size();
            return true;
        });
        for (std::size_t column = 0; column < keys.size(); ++column) {
            take_blanks_for_null(all, column);
        }
        std::ranges::sort(
            all, [&](const sortable& a, const sortable& b) { return comes_before(a, b, keys); });
        for (const auto& one : all) {
            auto reading = text::read_json(one.item, {false, 2 * text::max_json_depth});
            if (!reading.value) {
                throw usage_error("an item cannot be sorted: " + reading.error);
            }
            if (!add(std::move(*reading.value))) {
                return;
            }
        }
    };
}

} // namespace reprise::config
