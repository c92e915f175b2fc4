// SPDX-License-Identifier: BSL-1.0

#include "config/environment_reader.hpp"

#include "llm/protocols/providers.hpp"
#include "process/secret_variables.hpp"
#include "steps/step_runtime.hpp"
#include "text/dollar_names.hpp"

namespace reprise::config {
namespace {

void warn_of_arg(const node& part, detail::workflow_source& source) {
    bool reads = false;
    text::replace_dollar_names(part.written, [&](const text::dollar_name& found) {
        reads = reads || (found.name == "ARG" && found.rest.empty());
        return "";
    });
    if (reads && !text::contains_any(part.written, {"ARG=", "for ARG ", "read ARG"})) {
        constexpr std::string_view lack =
            "$ARG is the value of Prodigy's --args, and env has no key ARG; add ARG: ${ARG} there, "
            "and set it in the environment";
        // A shell may yet find it set. A prompt would be sent with those very letters.
        part.key == "claude" ? source.object_to(part, lack) : source.warn(part, lack);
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
    return text::replace_dollar_names(entry.as_text(), [&](const text::dollar_name& found) {
        if (!found.is_braced || found.is_escaped) {
            return std::string(found.written.substr(found.is_braced ? 1 : 0));
        }
        if (!found.rest.empty() && !found.has_default()) {
            entry.fail(not_set(text::concat(found.name, found.rest)));
        }
        const std::string value = outside(std::string(found.name));
        if (value.empty() && !found.has_default() && !unset) {
            unset = found.name;
        }
        return value.empty() && found.has_default() ? std::string(found.default_value()) : value;
    });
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
    bool is_known_yet = true;
    const auto value_of = [&](const text::dollar_name& used) -> std::string_view {
        const auto found = known.find(std::string(used.name));
        if (used.has_default() && (found == known.end() || found->second.empty())) {
            return used.default_value();
        }
        if (found != known.end() && (used.rest.empty() || used.has_default())) {
            is_known_yet = is_known_yet && !build.unset_variables.contains(found->first);
            return found->second;
        }
        if (keeps_unknown ||
            (!used.is_braced && (used.name.empty() || text::is_digit(used.name[0])))) {
            return used.written;
        }
        words keys;
        std::ranges::transform(known, std::back_inserter(keys),
                               [](const auto& entry) { return std::string_view(entry.first); });
        setting->fail(text::concat("unknown variable ", used.written,
                                   ": only the keys of env are known here",
                                   keys.empty() ? "" : suggestion(used.name, keys)));
    };
    const std::string made = text::replace_dollar_names(setting->as_text(), value_of);
    return is_known_yet ? std::optional(setting->with_text(setting->key, made)) : std::nullopt;
}

} // namespace reprise::config
