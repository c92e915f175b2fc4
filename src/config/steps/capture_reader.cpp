// SPDX-License-Identifier: BSL-1.0

#include "config/steps/capture_reader.hpp"

#include "steps/variables/captures.hpp"

namespace reprise::config {
namespace {

const std::string& capture_name(const node& given, const step& made, const step_scope& scope) {
    const std::string& name = given.as_name();
    if (text::is_digit(name[0]) || !std::ranges::all_of(name, [](char c) {
            return text::is_word(c) || c == '-' || c == '.';
        })) {
        given.expected("a name of letters, digits, '_', '-' and '.'");
    }
    if (text::is_one_of(name.substr(0, name.find('.')),
                        {"item", "item_id", "item_file", "job_id", "map"})) {
        given.fail(text::concat("'", name, "' is the name of a variable"));
    }
    if (name != made.name && std::ranges::count(scope.all_steps, name) > 0) {
        given.fail(text::concat("'", name, "' is the name of another step"));
    }
    return name;
}

} // namespace

void read_captures(std::string_view kind, const node& settings, step& made, build_context& build) {
    for (const auto* key : {"capture_output", "capture"}) {
        const node* given = settings.find(key);
        if (given != nullptr && !given->scalar.is_bool()) {
            build.scope.captures[capture_name(*given, made, build.scope)] = made.name;
        } else if (given != nullptr && given->as_bool() && kind != "shell") {
            build.scope.captures[text::concat(kind, ".output")] = made.name;
        }
    }
    const node* format = settings.find("capture_format");
    const auto word = format != nullptr
                          ? format->as_word({"string", "json", "lines", "number", "boolean"})
                          : "string";
    if (word == "string") {
        return;
    }
    if (kind == "llm" || kind == "agents") {
        format->fail("this is for a command or one agent; use validate: {schema: ...}");
    }
    made.judge = nullptr; // What is stored is not the text that the rules are about.
    made.action = detail::read_as(std::string(word), std::move(made.action));
}

} // namespace reprise::config
