// SPDX-License-Identifier: BSL-1.0

#include "steps/files/result_columns.hpp"

#include "text/json/json_view.hpp"

#include <set>

namespace reprise::detail {

const json::value* result_column::part_of(const json::value& whole) const {
    if (field) {
        return text::json_view(whole)[*field].get();
    }
    return whole.is_object() ? nullptr : &whole;
}

void result_columns::group::take_in(const json::value& value) {
    has_whole = has_whole || !(value.is_object() || value.is_null());
    for (const auto& member : text::json_view(value).members()) {
        fields.emplace(member.key(), nullptr);
    }
}

result_columns::result_columns(const std::vector<std::string>& steps)
    : last_step_(steps.empty() ? "" : steps.back()) {
    std::ranges::for_each(steps, [&](const std::string& name) { group_of(name); });
}

/// Null for an earlier step that has no name of its own.
result_columns::group* result_columns::group_of(std::string_view step) {
    if (step == last_step_) {
        return &outputs_;
    }
    if (step.starts_with("step_") && text::all_digits(step.substr(5))) {
        return nullptr;
    }
    const auto found = std::ranges::find(earlier_, step, &group::name);
    return found != earlier_.end() ? &*found : &earlier_.emplace_back(group{std::string(step)});
}

void result_columns::take_in(const item_result& result) {
    items_.take_in(result.item);
    outputs_.take_in(result.is_accepted ? result.output : nothing_);
    for (const auto& output : result.steps) {
        if (group* own = group_of(output.key()); own != nullptr && own != &outputs_) {
            own->take_in(output.value());
        }
    }
    has_probabilities_ = has_probabilities_ || !result.probabilities.empty();
    has_amended_ = has_amended_ || result.times_amended > 0;
}

void result_columns::add_field(std::string_view step, std::string_view field) {
    if (group* own = group_of(step); own != nullptr && field.empty()) {
        own->has_whole = true;
    } else if (own != nullptr) {
        own->fields.emplace(field, nullptr);
    }
}

std::vector<result_column> result_columns::columns() const {
    std::set<std::string> taken{"status", "error"};
    const auto columns_of = [&](const group& all, const std::optional<std::string>& step,
                                const std::string& prefix) {
        std::vector<result_column> made;
        // A name that is taken gets the group's before it.
        const auto add = [&](const std::string& own, std::optional<std::string> field) {
            std::string name = own;
            for (int use = 1; !taken.insert(text::lower(name)).second; ++use) {
                name = text::concat(all.name, ".", own, use > 1 ? " " + std::to_string(use) : "");
            }
            made.push_back({name, step, std::move(field)});
        };
        for (const auto& field : all.fields) {
            add(text::concat(prefix, field.key()), std::string(field.key()));
        }
        if (all.has_whole) {
            add(all.name, std::nullopt);
        }
        return made;
    };
    auto all = columns_of(items_, std::nullopt, "");
    const auto last = columns_of(outputs_, last_step_, ""); // It has the first claim to a name.
    for (const group& step : earlier_) {
        std::ranges::move(columns_of(step, step.name, step.name + "."), std::back_inserter(all));
    }
    all.insert(all.end(), last.begin(), last.end());
    return all;
}

std::vector<std::string> result_columns::ending_names() const {
    std::vector<std::string> names{"status", "error"};
    names.insert(names.end(), has_probabilities_ ? 1 : 0, std::string(probability_column));
    names.insert(names.end(), has_amended_ ? 1 : 0, std::string(amended_column));
    return names;
}

const json::value& result_columns::shown(const item_result& result,
                                         const result_column& column) const {
    if (!column.step) {
        return result.item;
    }
    if (column.step == last_step_) {
        // An invalid value would pass for a valid one, unless the job has asked for it.
        return result.is_accepted ? result.output : nothing_;
    }
    const json::value* output = result.steps.if_contains(*column.step);
    return output != nullptr ? *output : nothing_;
}

} // namespace reprise::detail
