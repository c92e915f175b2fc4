// SPDX-License-Identifier: BSL-1.0

#include "text/node.hpp"

#include "text/json/json_view.hpp"
#include "text/time_text.hpp"
#include "text/utf8.hpp"

#include <cmath>

namespace reprise::text {

words operator+(words first, const words& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

const node* node::find(std::string_view name) const noexcept {
    const auto found = std::ranges::find(children, name, &node::key);
    return is_map() && found != children.end() ? &*found : nullptr;
}

const node& node::at(std::string_view name) const {
    as_map();
    const node* found = find(name);
    if (found == nullptr) {
        fail(concat("'", name, "' is missing"));
    }
    return *found;
}

const node* node::one_of(const words& names) const {
    const node* chosen = nullptr;
    for (const auto& entry : as_map()) {
        if (std::ranges::find(names, entry.key) == names.end()) {
            continue;
        }
        if (chosen != nullptr) {
            entry.fail(concat("cannot stand beside '", chosen->key, "'; keep one of them"));
        }
        chosen = &entry;
    }
    return chosen;
}

void node::allow(const words& names) const {
    for (const auto& entry : as_map()) {
        if (std::ranges::find(names, entry.key) == names.end()) {
            const auto advice = file && file->advice != nullptr ? file->advice(key, entry.key) : "";
            entry.report(!advice.empty() ? concat("this key is unsupported; ", advice)
                                         : "unknown key" + suggestion_of_nearest(entry.key, names));
        }
    }
}

node node::over(const node* defaults) const {
    node merged = *this;
    if (defaults != nullptr && defaults->is_map() && is_map()) {
        merged.children.clear();
        std::ranges::copy_if(defaults->children, std::back_inserter(merged.children),
                             [&](const node& entry) { return find(entry.key) == nullptr; });
        merged.children.insert(merged.children.end(), children.begin(), children.end());
    }
    return merged;
}

node node::with_text(std::string its_key, const std::string& its_text) const {
    return {
        shape::scalar, json::value(its_text), its_text, std::move(its_key), {}, {}, file, line, id};
}

node node::with_entries(std::string its_key, std::vector<node> entries) const {
    return {shape::map, {}, {}, std::move(its_key), {}, std::move(entries), file, line, id};
}

node node::without(const words& names) const {
    node rest = *this;
    std::erase_if(rest.children,
                  [&](const node& entry) { return std::ranges::count(names, entry.key) > 0; });
    return rest;
}

node node::renamed(std::string its_key) const {
    node same = *this;
    same.key = std::move(its_key);
    return same;
}

std::span<const node> node::as_map() const {
    if (!is_map()) {
        expected("a map of keys and values");
    }
    return children;
}

std::span<const node> node::as_list() const {
    if (!is_list()) {
        expected("a list");
    }
    return children;
}

std::span<const node> node::as_several() const {
    return is_list() ? std::span<const node>(children) : std::span(this, 1);
}

const std::string& node::as_text() const {
    if (form != shape::scalar || is_null()) {
        expected(is_map() ? "text (put it in quotes if it holds ': ' or starts with '{')" : "text");
    }
    return written;
}

const std::string& node::as_name() const {
    if (trim(as_text()).empty() || written.find('\0') != std::string::npos) {
        fail("this may not be blank, or hold a NUL character");
    }
    return written;
}

bool node::as_bool() const {
    const std::string word = lower(written);
    if (!is_one_of(word, {"true", "false", "yes", "no", "on", "off"})) {
        report(instead_of("true or false"));
    }
    return is_one_of(word, {"true", "yes", "on"});
}

int node::as_count(int least, int most) const {
    const auto number = parse_number(written);
    if (!number || *number != std::floor(*number) || *number < least || *number > most) {
        report(instead_of(number > most ? "a whole number of at most " + std::to_string(most)
                                        : "a whole number of at least " + std::to_string(least)));
        return std::clamp(2, least, most);
    }
    return static_cast<int>(*number);
}

double node::as_number(double least, double most) const {
    const auto number = parse_number(written);
    if (!number || *number < least || *number > most) {
        report(instead_of(
            concat("a number from ", format_number(least), " to ", format_number(most))));
        return most;
    }
    return *number;
}

duration node::as_duration(bool may_be_zero) const {
    const auto span = parse_duration(written);
    if (!span || (!may_be_zero && *span == duration::zero())) {
        report(instead_of(concat("a duration that is ", may_be_zero ? "not negative" : "above zero",
                                 ", such as 500ms, 30s or 1h 30m")));
        return std::chrono::seconds(2);
    }
    return *span;
}

std::string_view node::as_word(const words& valid) const {
    // `ServerError` is `server_error`.
    const auto found = std::ranges::find_if(valid, [&](std::string_view word) {
        return equal_ignoring_case(word, as_text()) ||
               equal_ignoring_case(replace_all(word, "_", ""), as_text());
    });
    if (found == valid.end()) {
        report(concat("unknown word '", clip(written, 80), "'", suggestion(written, valid)));
        return valid.at(0);
    }
    return *found;
}

json::value node::to_json() const {
    if (form == shape::scalar) {
        return scalar;
    }
    json::value made = is_map() ? json::value(json::object()) : json::value(json::array());
    for (const auto& child : children) {
        if (is_map()) {
            made.get_object()[child.key] = child.to_json();
        } else {
            made.get_array().push_back(child.to_json());
        }
    }
    return made;
}

std::string node::place() const {
    if (line < 0) {
        return "--set " + clip(key, 80);
    }
    const std::string within =
        line == 0 ? "" : concat(":", std::to_string(line), key.empty() ? "" : ": ", clip(key, 80));
    return concat(file ? file->name : "", within);
}

void node::report(std::string_view cause) const {
    if (!file || !file->mistakes) {
        throw usage_error(concat(place(), ": ", cause));
    }
    file->mistakes->add(*this, concat(place(), ": ", cause));
}

void node::fail(std::string_view cause) const {
    report(cause);
    throw reported_mistake(concat(place(), ": ", cause));
}

void node::expected(std::string_view what) const {
    fail(instead_of(what));
}

std::string node::instead_of(std::string_view what) const {
    std::string found = is_null() ? "nothing" : concat("'", clip(written, 60), "'");
    if (form != shape::scalar) {
        found = is_map() ? "a map" : "a list";
    }
    return concat("expected ", what, ", found ", found);
}

} // namespace reprise::text
