// SPDX-License-Identifier: BSL-1.0

#include "config/environment_reader.hpp"

#include "llm/protocols/providers.hpp"
#include "process/secret_variables.hpp"
#include "steps/step_runtime.hpp"

namespace reprise::config {
namespace {

std::string_view name_at(std::string_view rest) {
    return rest.substr(
        0, static_cast<std::size_t>(std::ranges::find_if_not(rest, text::is_word) - rest.begin()));
}

void warn_of_arg(const node& part, detail::workflow_source& source) {
    const auto pieces = text::split(part.written, '$');
    const bool reads = pieces.size() > 1 &&
                       std::any_of(pieces.begin() + 1, pieces.end(), [](std::string_view piece) {
                           return name_at(piece) == "ARG" || piece.starts_with("{ARG}");
                       });
    if (reads && !text::contains_any(part.written, {"ARG=", "for ARG ", "read ARG"})) {
        source.warn(part, "$ARG is the value of Prodigy's --args, and env has no key ARG; add "
                          "ARG: ${ARG} there, and set it in the environment");
    }
    for (const auto& child : part.children) {
        if (child.key != "description") {
            warn_of_arg(child, source);
        }
    }
}

std::string not_set(std::string_view name) {
    return text::concat("${", name,
                        "} is not set in the environment; write $${ for the plain characters");
}

/// Leaves the name of the first variable that is not set in `unset`.
std::string expand(const node& entry, const environment& outside,
                   std::optional<std::string>& unset) {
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
        if (!escaped && !std::ranges::all_of(name, text::is_word)) {
            entry.fail(not_set(name));
        }
        if (!escaped && !unset && value.empty() && split == std::string_view::npos) {
            unset = name;
        }
        expanded.append(rest.substr(0, at))
            .append(value.empty() && split != std::string_view::npos ? inside.substr(split + 2)
                                                                     : value);
        rest.remove_prefix(at + inside.size() + 3);
    }
    return expanded.append(rest);
}

} // namespace

std::string expand_from_process(const node& entry, const environment& outside, bool must_be_set) {
    std::optional<std::string> unset;
    std::string expanded = expand(entry, outside, unset);
    if (unset && must_be_set) {
        entry.fail(not_set(*unset));
    }
    return expanded;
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
        if (entry.is_map()) {
            entry.fail("a map as a value of env is unsupported; write the text, or ${NAME} for "
                       "what the environment holds");
        }
        if (std::ranges::find(key_names, entry.key) != key_names.end() &&
            !entry.as_text().starts_with("${")) {
            entry.fail(no_key_in_file);
        }
        variables[entry.key] = expand_from_process(entry, outside, must_be_set);
    }
    return variables;
}

environment variables_for_models(const step_surroundings& around) {
    auto own = around.variables;
    for (const auto provider : detail::provider_names()) {
        own.erase(detail::base_variable_of(provider));
    }
    return [own = std::move(own), outside = around.outside](const std::string& name) {
        return own.contains(name) ? own.at(name) : outside(name);
    };
}

std::set<std::string> note_unset_variables(const node& document, const environment& outside,
                                           detail::workflow_source& source) {
    const node* block = document.find("env");
    if (block == nullptr || block->find("ARG") == nullptr) {
        warn_of_arg(document, source);
    }
    std::set<std::string> unset;
    for (const auto& entry : block != nullptr ? block->as_map() : std::span<const node>()) {
        if (!source.is_from_store && !text::contains(entry.as_text(), "${") &&
            detail::is_secret_variable(entry.key, entry.as_text())) {
            entry.fail(no_key_in_file);
        }
        std::optional<std::string> lacking;
        expand(entry, outside, lacking);
        if (lacking) {
            source.lacks.push_back(
                text::concat("warning: ", entry.place(), ": ", not_set(*lacking)));
            unset.insert(entry.key);
        }
    }
    return unset;
}

std::optional<node> with_environment(const node* setting, const build_context& build,
                                     bool keeps_unknown) {
    if (setting == nullptr) {
        return std::nullopt;
    }
    const auto& known = detail::access::runtime(build.scope)->surroundings.variables;
    std::string made;
    bool is_known_yet = true;
    std::string_view rest = setting->as_text();
    for (auto at = rest.find('$'); at != std::string_view::npos; at = rest.find('$')) {
        made += rest.substr(0, at);
        rest.remove_prefix(at);
        const bool is_braced = rest.starts_with("${") && text::contains(rest, "}");
        const std::string name(name_at(rest.substr(is_braced ? 2 : 1)));
        const auto whole = rest.substr(0, is_braced ? rest.find('}') + 1 : name.size() + 1);
        const auto after = is_braced ? whole.substr(name.size() + 2) : "}";
        const auto found = known.find(name);
        rest.remove_prefix(whole.size());
        if (after.starts_with(":-") && (found == known.end() || found->second.empty())) {
            made += after.substr(2, after.size() - 3);
        } else if (found != known.end() && (after == "}" || after.starts_with(":-"))) {
            made += found->second;
            is_known_yet = is_known_yet && !build.unset_variables.contains(name);
        } else if (keeps_unknown || (!is_braced && (name.empty() || text::is_digit(name[0])))) {
            made += whole;
        } else {
            words keys;
            std::ranges::transform(known, std::back_inserter(keys),
                                   [](const auto& entry) { return std::string_view(entry.first); });
            setting->fail(text::concat("unknown variable ", whole,
                                       ": only the keys of env are known here",
                                       keys.empty() ? "" : suggestion(name, keys)));
        }
    }
    return is_known_yet ? std::optional(setting->with_text(setting->key, made.append(rest)))
                        : std::nullopt;
}

} // namespace reprise::config
