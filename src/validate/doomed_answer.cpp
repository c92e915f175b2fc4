// SPDX-License-Identifier: BSL-1.0

#include "validate/doomed_answer.hpp"

#include "text/access.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/json_repair.hpp"
#include "validate/schema/schema_graph.hpp"

namespace reprise::detail {
namespace {

/// An array or an object that is still open.
struct open_level {
    std::size_t start;
    std::size_t whole_to;   ///< The end of its last member that is whole.
    std::string_view key{}; ///< With its quotes, from the colon until its value is whole.
};

std::vector<open_level> open_levels(std::string_view json_text) {
    std::vector<open_level> levels;
    std::string_view last_string;
    const auto whole_to = [&](std::size_t end) { levels.back() = {levels.back().start, end}; };
    for (std::size_t at = 0; at < json_text.size(); ++at) {
        const char c = json_text[at];
        if (c == '{' || c == '[') {
            levels.push_back({at, at + 1});
        } else if (c == '}' || c == ']') {
            levels.pop_back();
            whole_to(at + 1);
        } else if (c == ',') {
            whole_to(at);
        } else if (c == ':') {
            levels.back().key = last_string;
        } else if (c == '"') {
            const std::size_t start = at++;
            while (at < json_text.size() && json_text[at] != '"') {
                at += json_text[at] == '\\' ? 2U : 1U;
            }
            last_string = json_text.substr(start, at + 1 - start);
            if (json_text[levels.back().start] == '[' || !levels.back().key.empty()) {
                whole_to(std::min(at + 1, json_text.size()));
            }
        }
    }
    return levels;
}

/// The start of a string that was cut off, less any escape that may be; null if it is unreadable.
json::value string_so_far(std::string_view quoted) {
    constexpr std::size_t longest_escape = 12; // A surrogate pair.
    quoted.remove_suffix(1);
    std::size_t end = 1;
    while (end < quoted.size() && (quoted[end] != '\\' || end + longest_escape <= quoted.size())) {
        end += quoted[end] == '\\' ? 2U : 1U;
    }
    return text::read_json(text::concat(quoted.substr(0, end), "\"")).value.value_or(json::value());
}

/// Removes the fields that are null. What had any could be whole with them or without.
bool drop_nulls(json::value& value, unfinished_values& unfinished) {
    bool dropped = false;
    if (auto* fields = value.if_object()) {
        for (auto field = fields->begin(); field != fields->end();) {
            dropped = dropped || field->value().is_null();
            field = field->value().is_null() ? fields->erase(field) : std::next(field);
        }
        for (auto& field : *fields) {
            dropped = drop_nulls(field.value(), unfinished) || dropped;
        }
    } else if (auto* elements = value.if_array()) {
        for (auto& element : *elements) {
            dropped = drop_nulls(element, unfinished) || dropped;
        }
    }
    if (dropped) {
        unfinished.insert(&value);
    }
    return dropped;
}

/// Adds the member that has begun, as null. There is none after a key that is missing or repeated.
json::value* add_begun_member(json::value& holder, std::string_view quoted_key) {
    if (holder.is_array()) {
        return &holder.get_array().emplace_back(nullptr);
    }
    const auto key = text::read_json(quoted_key).value;
    if (!key || !key->is_string()) {
        return nullptr;
    }
    const auto [member, is_new] = holder.get_object().emplace(key->get_string(), nullptr);
    return is_new ? &member->value() : nullptr;
}

/// Reads a value as far as it has been written. Returns what is wrong with its syntax, if anything.
std::string read_begun(const repaired_json& repaired, bool null_may_be_absence, json::value& value,
                       unfinished_values& unfinished) {
    const auto json_text = std::string_view(repaired.text).substr(0, repaired.open_string);
    const bool in_string = repaired.open_string != std::string::npos;
    const auto levels = open_levels(json_text);
    json::value* place = &value;
    for (std::size_t i = 0; i < levels.size() && place != nullptr; ++i) {
        const auto whole = json_text.substr(levels[i].start, levels[i].whole_to - levels[i].start);
        auto reading = text::read_json(text::concat(whole, whole[0] == '[' ? "]" : "}"));
        if (!reading.value) {
            return reading.error;
        }
        json::value& holder = *place = std::move(*reading.value);
        // A key alone shows a field that is not allowed.
        const bool goes_on =
            i + 1 < levels.size() || in_string || (holder.is_object() && !null_may_be_absence);
        // Adding must not move the members that are noted as unfinished.
        holder.is_array() ? holder.get_array().reserve(holder.get_array().size() + 1)
                          : holder.get_object().reserve(holder.get_object().size() + 1);
        if (null_may_be_absence) {
            drop_nulls(holder, unfinished);
        }
        unfinished.insert(&holder);
        place = goes_on ? add_begun_member(holder, levels[i].key) : nullptr;
    }
    if (place != nullptr) {
        *place = in_string ? string_so_far(std::string_view(repaired.text).substr(json_text.size()))
                           : json::value();
        unfinished.insert(place);
    }
    return {};
}

} // namespace

std::optional<std::string> doom_of_answer(std::string_view so_far, const json_schema& schema,
                                          bool null_may_be_absence) {
    const auto open = find_open_value(so_far);
    // An example or a draft soon closes, so after prose a value must go on well past its fault.
    const std::size_t spared = open && !open->is_the_answer ? 512 : 0;
    if (!open || open->text.size() <= spared) {
        return std::nullopt;
    }
    auto judged = open->text.substr(0, open->text.size() - spared);
    const auto repaired = repair_json(judged.substr(0, text::valid_utf8_length(judged)));
    if (repaired.end != repaired_json::ending::cut_off) {
        return std::nullopt;
    }
    json::value value;
    unfinished_values unfinished;
    if (const auto flaw = read_begun(repaired, null_may_be_absence, value, unfinished);
        !flaw.empty()) {
        // In prose, a bracket that is never closed may be followed by anything.
        return open->is_the_answer
                   ? std::optional(text::concat("It is not valid JSON: ", flaw, "."))
                   : std::nullopt;
    }
    std::vector<std::string> complaints;
    for (const auto& violation : lasting_violations(access::graph(schema), value, unfinished)) {
        complaints.push_back(text::concat(violation.path, ": ", violation.message));
    }
    return complaints.empty() ? std::nullopt : std::optional(text::join(complaints, "; "));
}

} // namespace reprise::detail
