// SPDX-License-Identifier: BSL-1.0

#include "validate/bare_label.hpp"

#include "text/ascii.hpp"
#include "text/json/json_view.hpp"
#include "validate/json_values.hpp"
#include "validate/reasoning_marks.hpp"

#include <algorithm>

namespace reprise::detail {
namespace {

void add_labels(const json::value& root, text::json_view schema, int depth,
                std::vector<std::string>& labels) {
    constexpr int most_depth = 3;
    if (depth > most_depth) {
        return;
    }
    const auto* only = schema["const"].get();
    for (const text::json_view value :
         only != nullptr ? std::span(only, 1) : schema["enum"].elements()) {
        if (value.is_string()) {
            labels.emplace_back(value.string());
        }
    }
    for (const auto* keyword : {"anyOf", "oneOf", "allOf"}) {
        for (const auto& part : schema[keyword].elements()) {
            add_labels(root, part, depth + 1, labels);
        }
    }
    if (const auto* target =
            schema["$ref"] ? local_reference(root, schema["$ref"].string()) : nullptr) {
        add_labels(root, *target, depth + 1, labels);
    }
}

} // namespace

std::vector<std::string> labels_of(const json::value& schema) {
    std::vector<std::string> labels;
    add_labels(schema, schema, 0, labels);
    return labels;
}

std::optional<std::string> bare_label(std::string_view answer,
                                      const std::vector<std::string>& labels) {
    answer = text::trim(after_reasoning(answer, {}));
    if (std::ranges::count(labels, answer) > 0) {
        return std::string(answer);
    }
    const auto start = answer.find_first_not_of("\"'`*");
    if (start == std::string_view::npos || answer.size() > 200 ||
        answer.find_first_of("\n{[") != std::string_view::npos) {
        return std::nullopt;
    }
    answer = answer.substr(start, answer.find_last_not_of("\"'`*.") + 1 - start);
    const auto is_it = [&](const std::string& label) {
        return text::equal_ignoring_case(label, answer);
    };
    return std::ranges::count_if(labels, is_it) == 1 ? *std::ranges::find_if(labels, is_it)
                                                     : std::string(answer);
}

} // namespace reprise::detail
