// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/shell_names.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

/// Whether the word at `at` is being given a value.
bool is_set_at(std::string_view script, std::size_t at, std::size_t length) {
    const auto before = script.substr(0, at);
    const auto after = script.substr(at + length);
    if (before.ends_with('-') || (!before.empty() && text::is_word(before.back())) ||
        (!after.empty() && text::is_word(after[0]))) {
        return false;
    }
    if (after.starts_with('=') || after.starts_with(":=")) {
        return true;
    }
    const std::string command = text::concat(" ", before.substr(before.find_last_of(";&|(\n") + 1));
    return !before.ends_with('$') && !before.ends_with("${") &&
           (command.ends_with(" for ") || text::contains_any(command, {" read ", " getopts "}));
}

} // namespace

std::string_view name_without_default(std::string_view placeholder) {
    const std::string_view name(placeholder.begin(),
                                std::ranges::find_if_not(placeholder, text::is_word));
    auto operation = placeholder.substr(name.size());
    operation.remove_prefix(operation.starts_with(':') ? 1 : 0);
    if (name.empty() || text::is_digit(name[0]) || operation.find_first_of("-=+?") == 0 ||
        name.starts_with("REPRISE_") ||
        text::is_one_of(
            name, {"_", "IFS", "LINENO", "OLDPWD", "OPTARG", "OPTIND", "PATH", "PPID", "PWD"})) {
        return {};
    }
    return name;
}

bool may_set(std::string_view script, std::string_view name) {
    for (auto at = script.find(name); at != std::string_view::npos;
         at = script.find(name, at + 1)) {
        if (is_set_at(script, at, name.size())) {
            return true;
        }
    }
    return script.starts_with(". ") || script.starts_with("eval ") ||
           text::contains_any(script, {"\n. ", "; . ", "&& . ", "\neval ", " eval "});
}

} // namespace reprise::detail
