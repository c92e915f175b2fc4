// SPDX-License-Identifier: BSL-1.0

#include "steps/files/input_command.hpp"

#include "steps/variables/shell_command.hpp"
#include "table/row_readers.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "workflow/task/running_task.hpp"

#include <unistd.h>

namespace reprise::detail {
namespace {

bool is_shells_own(std::string_view word) {
    const auto equals = word.find('=');
    const bool assigns = equals != std::string_view::npos && equals > 0 &&
                         std::ranges::all_of(word.substr(0, equals), text::is_word);
    return assigns || word.starts_with('(') ||
           text::is_one_of(word, {"{",      "!",       ".",     ":",     "[",      "case",
                                  "cd",     "command", "echo",  "eval",  "exec",   "exit",
                                  "export", "false",   "for",   "if",    "printf", "pwd",
                                  "read",   "set",     "test",  "trap",  "true",   "type",
                                  "ulimit", "umask",   "unset", "until", "while"});
}

bool is_program(const std::filesystem::path& file) {
    std::error_code ignored;
    return is_regular_file(file, ignored) && ::access(file.c_str(), X_OK) == 0;
}

json::array list_in(const std::string& printed) {
    if (auto whole = text::read_json(printed).value) {
        return whole->is_array() ? std::move(whole->get_array()) : json::array(1, *whole);
    }
    json::array items;
    for (auto line : text::split(printed, '\n')) {
        line.remove_suffix(line.ends_with('\r') ? 1 : 0);
        if (!text::trim(line).empty()) {
            items.push_back(text::read_json(line).value.value_or(json::value(line)));
        }
    }
    return items;
}

} // namespace

bool begins_as_command(std::string_view line, const step_scope& scope) {
    const auto& around = access::runtime(scope)->surroundings;
    line = text::trim(line);
    const bool is_quoted = line.starts_with('"') || line.starts_with('\'');
    const auto word = is_quoted ? line.substr(1, line.find(line[0], 1) - 1)
                                : line.substr(0, line.find_first_of(" \t\r\n;|&<>"));
    // These are files that are missing: `test` alone prints nothing, and a folder has that space.
    const auto folder = line.substr(0, line.find('/'));
    if (std::error_code ignored;
        (word == "test" && line.find_first_of(";&|\n") == std::string_view::npos) ||
        (folder != line && text::contains(folder, " ") &&
         is_directory(around.directory / folder, ignored))) {
        return false;
    }
    if (is_shells_own(word)) {
        return true;
    }
    if (text::contains(word, "/")) {
        return is_program(word.starts_with("~/")
                              ? std::filesystem::path(around.outside("HOME")) / word.substr(2)
                              : around.directory / word);
    }
    const std::string folders = around.variables.contains("PATH") ? around.variables.at("PATH")
                                                                  : process_environment("PATH");
    return std::ranges::any_of(text::split(folders, ':'), [&](std::string_view folder) {
        return is_program(around.directory / folder / word);
    });
}

step input_step(const step_scope& scope, std::string_view script,
                std::function<bool()> is_command) {
    auto action = [command = shell_command(script, scope), is_command = std::move(is_command)](
                      step_context& context) -> asio::awaitable<outcome<json::value>> {
        if (!is_command()) {
            co_return json::value();
        }
        auto ran = co_await command.run(context, {}, false);
        auto printed = command_output(std::move(ran), true);
        if (!printed) {
            co_return std::move(printed).error();
        }
        if (const auto taken = task_of(context).redaction_in(input_step_name); !taken.empty()) {
            co_return secret_was_taken("The output of the input's command", taken);
        }
        co_return json::value(*printed);
    };
    step made(input_step_name, std::move(action));
    made.has_outages = false;
    made.heeds_setup_timeout = false;
    return made;
}

item_source items_printed(std::string printed, const input_options& options) {
    return [printed = std::move(printed), options](const std::function<bool(json::value)>& add) {
        const row_options known{options.json_path, {}, options.fields, options.on_note};
        const row_origin origin("the output of the input's command", known);
        json::array list = list_in(printed);
        bool wanted = true;
        const auto consume = [&](json::value item) { wanted = wanted && add(std::move(item)); };
        if (list.empty()) {
            origin.warn(0, "this holds no items");
        } else if (options.json_path.empty()) {
            for (auto& item : list) {
                consume(std::move(item));
            }
        } else {
            text_reader reader(to_json_text(list), origin.name, 1);
            read_json_rows(reader, parse_json_path(options.json_path), origin, consume);
        }
    };
}

} // namespace reprise::detail
