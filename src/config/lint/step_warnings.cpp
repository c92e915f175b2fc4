// SPDX-License-Identifier: BSL-1.0

#include "config/lint/step_warnings.hpp"

#include "config/lint/output_fields.hpp"
#include "retry/policy/policy_settings.hpp"
#include "steps/step_runtime.hpp"
#include "steps/variables/item_use.hpp"
#include "steps/variables/shell_names.hpp"

#include <utility>

namespace reprise::config {
namespace {

using origin = detail::variable::origin;

const node* prompt_of(std::string_view kind, const node& settings) {
    if (kind == "shell" || kind == "write_file") {
        return nullptr;
    }
    const node& holder = kind == "llm" ? settings.at(kind) : settings;
    const node* turns = holder.find("messages");
    if (holder.find("prompt") == nullptr && turns != nullptr && !turns->children.empty()) {
        return turns->children.back().find("content");
    }
    return holder.find(kind == "claude" ? kind : "prompt");
}

/// Whether YAML took the rest of the prompt's line for a comment, with a variable in it.
bool comment_took_variable(const node& prompt, const detail::workflow_source& source) {
    const auto lines = text::split(source.texts.at(source.file), '\n');

    std::string read;
    for (auto at = static_cast<std::size_t>(std::max(prompt.line, 1)) - 1; at < lines.size();
         ++at) {
        const auto mark = lines[at].find(" #");
        read += text::concat(" ", text::trim(lines[at].substr(0, mark)));
        if (text::contains(read, prompt.written) || mark != std::string_view::npos) {
            return mark != std::string_view::npos && read.ends_with(prompt.written) &&
                   text::contains(lines[at].substr(mark), "${");
        }
    }
    return false;
}

/// For a step that sends nothing of its item.
void look_for_lost_variable(const node& prompt, const node* system, build_context& build) {
    if (comment_took_variable(prompt, *build.source)) {
        build.source->object_to(prompt, "YAML reads everything after ' #' as a comment, including "
                                        "the variable; put the prompt in quotes");
    }
    for (const node* part : {&prompt, system}) {
        for (const auto& [written, name] :
             detail::lookalikes_in(part != nullptr ? std::string_view(part->written) : "")) {
            if (name == "item" || name.starts_with("item.") || name.starts_with("item[")) {
                std::string field(name.substr(std::min<std::size_t>(name.size(), 5)));
                std::erase_if(field, [](char c) { return c == '\'' || c == '"' || c == ']'; });
                build.source->object_to(*part, lookalike_complaint(written, field));
            } else {
                build.needs.lookalikes.push_back(
                    {std::string(written), std::string(name), part->place()});
            }
        }
    }
}

void warn_of_unset(const std::string& name, const node& command, build_context& build) {
    const step_scope& scope = build.scope;
    words known(scope.earlier_steps.begin(), scope.earlier_steps.end());
    for (const auto& constant : detail::access::runtime(scope)->surroundings.variables) {
        known.push_back(constant.first);
    }
    known.emplace_back("job_id");
    if (scope.has_item) {
        known.insert(known.end(), {"item", "item_id", "item_file"});
    }
    std::string likely(text::near_word(name, known));
    if (likely.empty() && scope.has_item) {
        likely = "item." + name;
    }
    build.source->warn(
        command,
        text::concat("${", name,
                     "} is not set now, and the command fails if it is still unset when it runs",
                     likely.empty() ? "" : text::concat("; did you mean ${", likely, "}?")));
}

} // namespace

void look_over_step(std::string_view kind, const node& settings, const step& made, bool is_fallback,
                    build_context& build) {
    auto& runtime = *detail::access::runtime(build.scope);
    const auto used = std::exchange(runtime.variables_used, {});
    const node* prompt = prompt_of(kind, settings);
    const node& place = prompt != nullptr ? *prompt : settings.at(kind);
    for (const auto& name : std::exchange(runtime.names_left_to_shell, {})) {
        if (runtime.surroundings.outside(name).empty() && name != "ARG" &&
            !runtime.surroundings.variables.contains(name)) {
            warn_of_unset(name, place, build);
        }
    }
    for (const auto& one : used) {
        const auto rules = build.output_rules.find(one.subject);
        const bool is_needed = one.from == origin::step && rules != build.output_rules.end();
        if (const auto why = is_needed ? why_field_is_absent(rules->second, one.path) : "";
            !why.empty()) {
            build.source->object_to(place, text::concat("${", one.written, "}: ", why));
        }
    }
    if (!build.scope.has_item) {
        return;
    }
    if (!is_fallback && made.reason_to_skip) {
        build.needs.reasons_to_skip.push_back(made.reason_to_skip);
    }
    const exhaustion ending = detail::settings_of(made.policy).on_exhaustion;
    const bool is_fatal =
        !is_fallback && ending != exhaustion::skip && ending != exhaustion::fallback;
    auto& fields = build.needs.fields;
    for (const auto& one : used) {
        const auto is_same = [&](const item_needs::field_use& other) {
            return other.used.written == one.written && other.is_fatal == is_fatal;
        };
        if (one.from == origin::item && !one.field.empty() &&
            std::ranges::none_of(fields, is_same)) {
            fields.push_back({one, place.place(), is_fatal});
        }
        build.needs.reads_whole_item =
            build.needs.reads_whole_item || (one.from == origin::item && one.field.empty());
    }
    if (prompt == nullptr) {
        constexpr std::string_view advice = "a field of the item is written ${item.FIELD}";
        if (kind == "shell" && text::contains(place.written, "$item.") &&
            !detail::may_set(place.written, "item") && !text::contains(place.written, "'")) {
            build.source->object_to(place, advice);
        } else if (kind == "shell" &&
                   text::contains_any(place.written, {"$item.", "{{item", "{{ item"})) {
            build.source->warn(place, advice); // It may be another program's to read.
        }
        return;
    }
    const node* system = kind == "llm" ? settings.at(kind).find("system") : nullptr;
    if (std::ranges::all_of(used, [&](const auto& one) {
            return detail::is_id_or_constant(one) || runtime.is_same_for_all(one);
        })) {
        look_for_lost_variable(*prompt, system, build);
    }
    if (!is_fallback && std::ranges::all_of(used, [](const auto& one) {
            return one.from == origin::constant || one.from == origin::job_id;
        })) {
        build.source->warn(
            *prompt,
            "every item gets the same prompt; to send the item, write ${item} or ${item.FIELD}");
    }
    if (!is_fallback) {
        build.needs.prompts.push_back({made.name,
                                       {system != nullptr ? system->written : "", build.scope},
                                       {prompt->written, build.scope}});
        runtime.variables_used.clear();
    }
}

} // namespace reprise::config
