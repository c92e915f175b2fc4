// SPDX-License-Identifier: BSL-1.0

#include "config/input/item_choice.hpp"

#include "config/input/item_values.hpp"
#include "text/json/json_view.hpp"
#include "text/suggestion.hpp"
#include "text/utf8.hpp"

#include <algorithm>

namespace reprise::config {
namespace {

std::string_view without_item_prefix(std::string_view field) {
    return field.substr(field.starts_with("item.") ? 5 : 0);
}

/// Finds words such as `n/a` where numbers are meant.
struct number_watch {
    std::string field;
    bool means_numbers = false;
    std::size_t texts = 0;
    std::string example{};

    void look_at(const json::value& item) {
        const json::value* found = field_of_item(item, field);
        if (found != nullptr && number_in(*found)) {
            means_numbers = true;
        } else if (found != nullptr && !text::trim(text::json_view(*found).string()).empty() &&
                   texts++ == 0) {
            example = text::printable(text::clip(found->get_string(), 40));
        }
    }
};

} // namespace

item_choice::item_choice(const node& map, const build_context& build)
    : needs_(build.needs), on_note_(build.on_note) {
    if (const node* given = map.find("filter")) {
        filter_ = given->checked([&] { return parse_filter(given->as_name()); });
        filter_place_ = given->place();
        for (const auto& field : filter_.fields) {
            fields_.emplace(field, filter_place_);
        }
    }
    if (const node* given = map.find("sort_by")) {
        keys_ = given->checked([&] { return parse_sort_keys(given->as_name()); });
        for (const auto& key : keys_) {
            fields_.emplace(key.field, given->place());
        }
    }
}

std::vector<std::string> item_choice::fields_read() const {
    auto all = needs_.paths();
    for (const auto& field : fields_) {
        all.emplace_back(without_item_prefix(field.first));
    }
    std::erase(all, "item");
    return all;
}

void item_choice::read(const item_source& items, const detail::row_place& place,
                       const std::function<bool(json::value)>& add) const {
    const item_source admitted = [&](const auto& next) { admit(items, place, next); };
    read_checked(keys_.empty() ? admitted : sorted(admitted, keys_), needs_, on_note_, add);
}

bool item_choice::admits(const json::value& item, const detail::row_place& place) const {
    try {
        if (filter_.admits && !filter_.admits(item)) {
            return false;
        }
        for (const auto& key : keys_) {
            const json::value* found = field_of_item(item, key.field);
            if (found != nullptr && is_formatted_number(*found)) {
                refuse_number("sort_by", *found);
            }
        }
        return true;
    } catch (const usage_error& error) {
        throw usage_error(text::concat(place.file,
                                       place.line > 0 ? ":" + std::to_string(place.line) : "", ": ",
                                       error.what()));
    }
}

void item_choice::admit(const item_source& items, const detail::row_place& place,
                        const std::function<bool(json::value)>& add) const {
    constexpr std::size_t most_names = 200;
    auto unseen = fields_;
    std::set<std::string> seen;
    std::vector<number_watch> watches;
    for (const auto& [field, where] : fields_) {
        const bool is_compared = std::ranges::count(filter_.number_fields, field) > 0;
        if (is_compared || std::ranges::count(keys_, field, &sort_key::field) > 0) {
            watches.push_back({field, is_compared});
        }
    }
    std::size_t total = 0;
    std::size_t admitted = 0;
    items([&](json::value item) {
        std::erase_if(
            unseen, [&](const auto& field) { return field_of_item(item, field.first) != nullptr; });
        if (!unseen.empty() && seen.size() < most_names) {
            for (const auto& member : text::json_view(item).members()) {
                seen.emplace(member.key());
            }
        }
        for (auto& watch : watches) {
            watch.look_at(item);
        }
        ++total;
        const bool is_in = admits(item, place);
        admitted += is_in ? 1 : 0;
        return !is_in || add(std::move(item));
    });
    if (total == 0) {
        return;
    }
    for (const auto& field : unseen) {
        object_to_unseen(field.first, seen, place.has_columns);
    }
    for (const auto& watch : watches) {
        if (watch.means_numbers && watch.texts > 0) {
            warn(fields_.at(watch.field), text::concat("'", watch.field, "' is no number in ",
                                                       text::count_of(watch.texts, "item"),
                                                       ", but text such as '", watch.example, "'"));
        }
    }
    if (admitted == 0) {
        warn(filter_place_, "this leaves none of " + text::count_of(total, "item"));
    }
}

/// JSON items may all lack a field. That is a mistake only if they have one that is spelt nearly
/// so.
void item_choice::object_to_unseen(const std::string& field, const std::set<std::string>& seen,
                                   bool are_columns) const {
    const words names(seen.begin(), seen.end());
    const auto name = without_item_prefix(field);
    if (are_columns) {
        throw usage_error(text::concat(fields_.at(field), ": the table has no column '", name, "'",
                                       suggestion(name, names)));
    }
    const std::string lack = text::concat("no item has the field '", field, "'");
    if (const auto meant = text::misspelt_word(name, names);
        !meant.empty() && std::ranges::count(filter_.optional_fields, field) == 0) {
        throw usage_error(
            text::concat(fields_.at(field), ": ", lack, "; did you mean '", meant, "'?"));
    }
    warn(fields_.at(field), lack);
}

void item_choice::warn(std::string_view place, std::string_view warning) const {
    if (on_note_) {
        on_note_(text::concat("warning: ", place, ": ", warning));
    }
}

} // namespace reprise::config
