// SPDX-License-Identifier: BSL-1.0

#include "config/environment_reader.hpp"

#include "llm/providers.hpp"

namespace reprise::config {

std::string expand_from_process(const node& entry, const environment& outside, bool must_be_set) {
    std::string expanded;
    std::string_view rest = entry.as_text();
    for (auto at = rest.find("${");
         at != std::string_view::npos && rest.find('}', at) != std::string_view::npos;
         at = rest.find("${")) {
        const auto inside = rest.substr(at + 2, rest.find('}', at) - at - 2);
        const auto split = inside.find(":-");
        const std::string name(inside.substr(0, split));
        const bool escaped = at > 0 && rest[at - 1] == '$';
        std::string value = escaped ? text::concat("{", inside, "}") : outside(name);
        if (!escaped && (!std::ranges::all_of(name, text::is_word) ||
                         (value.empty() && split == std::string_view::npos && must_be_set))) {
            entry.fail(text::concat(
                "${", name, "} is not set in the environment; write $${ for the plain characters"));
        }
        expanded.append(rest.substr(0, at))
            .append(value.empty() && split != std::string_view::npos ? inside.substr(split + 2)
                                                                     : value);
        rest.remove_prefix(at + inside.size() + 3);
    }
    return expanded.append(rest);
}

std::map<std::string, std::string> read_environment(const node* block, const environment& outside,
                                                    bool must_be_set) {
    std::map<std::string, std::string> variables;
    const auto key_names = detail::key_variables();
    for (const auto& entry : block != nullptr ? block->as_map() : std::span<const node>()) {
        if (entry.key.empty() || text::is_digit(entry.key[0]) ||
            !std::ranges::all_of(entry.key, text::is_word)) {
            entry.fail("the name of a variable holds only letters, digits and '_'");
        }
        if (std::ranges::find(key_names, entry.key) != key_names.end() &&
            !entry.as_text().starts_with("${")) {
            entry.fail("a key may not stand in the file, which is stored with the job; set it in "
                       "the environment");
        }
        variables[entry.key] = expand_from_process(entry, outside, must_be_set);
    }
    return variables;
}

} // namespace reprise::config
