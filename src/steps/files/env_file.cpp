// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/env_file.hpp>

#include "table/text_reader.hpp"
#include "text/ascii.hpp"

namespace reprise {
namespace {

/// Takes a value and the rest of its line from `rest`. Nothing if its quotes are not in order.
std::optional<std::string> take_env_value(std::string_view& rest) {
    const auto take_line = [&] {
        const auto line = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(line.size());
        return line;
    };
    const auto start = std::min(rest.find_first_not_of(" \t"), rest.size());
    if (rest.find_first_of("\"'") != start) {
        const auto line = take_line();
        return std::string(text::trim(line.substr(0, std::min(line.find(" #"), line.find("\t#")))));
    }
    const char quote = rest[start];
    std::string value;
    for (rest.remove_prefix(start + 1); !rest.empty() && rest[0] != quote; rest.remove_prefix(1)) {
        const bool is_escape =
            quote == '"' && rest[0] == '\\' && rest.find_first_of("n\"\\", 1) == 1;
        rest.remove_prefix(is_escape ? 1 : 0);
        value += is_escape && rest[0] == 'n' ? '\n' : rest[0];
    }
    if (rest.empty()) {
        return std::nullopt;
    }
    const auto after = text::trim(take_line().substr(1));
    return after.empty() || after.starts_with('#') ? std::optional(value) : std::nullopt;
}

} // namespace

std::map<std::string, std::string> read_env_file(const std::filesystem::path& file) {
    const std::string content = detail::read_text_file(file, std::size_t{1} << 20U);
    std::map<std::string, std::string> variables;
    for (std::string_view rest = content; !(rest = text::trim(rest)).empty();) {
        const auto line = rest.substr(0, rest.find('\n'));
        const auto start = static_cast<std::size_t>(line.data() - content.data());
        const auto refuse = [&](std::string_view cause) {
            const auto before = std::string_view(content).substr(0, start);
            const auto number = 1 + std::ranges::count(before, '\n');
            throw usage_error(
                text::concat(file.string(), ":", std::to_string(number), ": ", cause));
        };
        if (line.starts_with('#')) {
            rest.remove_prefix(line.size());
            continue;
        }
        auto name = line.substr(0, line.find('='));
        name = text::trim(name.substr(name.starts_with("export ") ? 7 : 0));
        if (!text::contains(line, "=") || name.empty() || text::is_digit(name[0]) ||
            !std::ranges::all_of(name, text::is_word)) {
            refuse("expected NAME=value");
        }
        rest.remove_prefix(line.find('=') + 1);
        auto value = take_env_value(rest);
        if (!value) {
            refuse("a quote is never closed, or text follows it");
        }
        variables[std::string(name)] = std::move(*value);
    }
    return variables;
}

} // namespace reprise
