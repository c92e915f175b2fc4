// SPDX-License-Identifier: BSL-1.0

#include "config/input/input_reader.hpp"

#include "config/environment_reader.hpp"
#include "config/input/item_choice.hpp"
#include "steps/files/input_command.hpp"
#include "steps/files/input_rows.hpp"
#include "table/row_readers.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include <reprise/steps/sampling.hpp>

namespace reprise::config {
namespace {

using item_consumer = std::function<bool(json::value)>;

input_options read_input_options(const node& map, const build_context& build) {
    const auto& settings = build.source->settings;
    const node* path = map.find("json_path");
    const node* sheet = map.find("sheet");
    input_options options;
    options.json_path = path != nullptr ? path->as_text() : "";
    options.sheet = settings.sheet.empty() && sheet != nullptr ? sheet->as_name() : settings.sheet;
    options.on_note = build.on_note;
    const node* encoding = map.find("encoding");
    options.encoding =
        settings.encoding.empty() && encoding != nullptr ? encoding->as_name() : settings.encoding;
    if (const std::string flaw = detail::flaw_in_encoding(options.encoding); !flaw.empty()) {
        (settings.encoding.empty() ? *encoding : map.renamed("--encoding")).fail(flaw);
    }
    const node* header = map.find("header");
    options.header = !settings.header && header != nullptr ? header->as_bool() : settings.header;
    try {
        static_cast<void>(input_file({}, options));
    } catch (const usage_error& error) {
        map.at("json_path").fail(error.what());
    }
    return options;
}

bool is_piped(std::string_view input) {
    return input == "-" || input == "/dev/stdin" || input.starts_with("/dev/fd/") ||
           input.starts_with("/proc/self/fd/");
}

bool has_input(const detail::workflow_source& places) {
    std::error_code ignored;
    const auto found = places.locate_input();
    return exists(found, ignored) || detail::is_there_to_read(found);
}

/// For items that work in worktrees: a file of the repository must be the worktree's own, and any
/// other must be found from there.
item_source with_paths_for_worktrees(item_source files, const std::filesystem::path& directory) {
    std::error_code ignored;
    const auto here = weakly_canonical(directory, ignored);
    auto top = here;
    while (top.has_relative_path() && !exists(top / ".git", ignored)) {
        top = top.parent_path();
    }
    return [files = std::move(files), here, top](const item_consumer& add) {
        files([&](json::value item) {
            const auto given = std::filesystem::absolute(text::json_view(item)["path"].string());
            const auto file = weakly_canonical(given.parent_path()) / given.filename();
            const bool is_inside = *file.lexically_relative(top).begin() != "..";
            item.at("path") = (is_inside ? file.lexically_relative(here) : file).string();
            return add(std::move(item));
        });
    };
}

/// Sets the source's `input_path`, and returns whether the input may turn out to be a command.
bool read_input_name(const node& given, bool has_setup, build_context& build) {
    auto& source = *build.source;
    source.input_path = given.written;
    if (is_piped(given.written) || (text::contains(given.written, "$") && has_input(source))) {
        return false;
    }
    const auto name = with_environment(&given, build, true);
    source.input_path = name ? name->written : "";
    const bool has_space = text::trim(given.written).find_first_of(" \t\n") != std::string::npos;
    if (!name || is_piped(name->written) || has_input(source)) {
        return false;
    }
    if (has_space && detail::begins_as_command(name->written, build.scope)) {
        return true;
    }
    // Setup may yet make a program, or a file with a plain `$` in its name.
    const bool means_variable =
        given.written.starts_with('$') || text::contains(given.written, "${");
    if (!source.is_from_store && (!has_setup || (means_variable && !has_space))) {
        with_environment(&given, build);
    }
    if (!has_setup) {
        source.lacks.push_back(text::concat(
            "warning: ", given.place(), ": the input ", name->written, " was not found",
            has_space ? ", and its first word is not a program" : ""));
    }
    return has_space && has_setup;
}

} // namespace

void read_input(const node& map, build_context& build, job_definition& job) {
    auto& source = *build.source;
    const node* written = map.find("input");
    if (!source.settings.input.empty()) {
        source.input = source.input_path = source.settings.input;
    } else if (written != nullptr) {
        source.input = written->as_name();
    } // A changed workflow need not name the input again.
    if (source.input.empty() && build.surroundings != nullptr) {
        map.fail("'input' is missing; name a file here, or with --input");
    }
    const node given = (written != nullptr ? *written : map).with_text("input", source.input);
    const bool may_be_command = source.settings.input.empty() && !source.input.empty() &&
                                read_input_name(given, !job.setup.empty(), build);
    const item_choice choice(map, build);
    input_options options = read_input_options(map, build);
    options.fields = choice.fields_read();

    // Where the file is can be told only after setup, which may make it.
    detail::workflow_source places{source.shown_name, source.file, source.directory, {}, {}};
    places.input_path = source.input_path;
    job.items_are_piped = is_piped(source.input_path);
    job.items = [places, options, choice,
                 has_worktrees = job.workspace != nullptr](const item_consumer& add) {
        const std::filesystem::path name = places.input_path;
        const auto file = name == "-" ? name : places.locate_input();
        const bool is_here = file == (std::filesystem::current_path() / name).lexically_normal();
        const auto place = std::make_shared<detail::row_place>();
        const item_source items =
            detail::items_of(is_here ? name : file, detail::row_options_of(options, place));
        std::error_code ignored;
        const bool are_files =
            name != "-" && (is_directory(file, ignored) || detail::is_file_pattern(file));
        choice.read(has_worktrees && are_files ? with_paths_for_worktrees(items, places.directory)
                                               : items,
                    *place, add);
    };
    const auto sampled = [count = source.settings.sample,
                          seed = source.settings.seed](item_source all) {
        return count ? sample_of(std::move(all), *count, seed) : all;
    };
    job.items = sampled(std::move(job.items));
    if (!may_be_command) {
        return;
    }
    job.setup.push_back(given.checked([&] {
        return detail::input_step(build.scope, given.written, [places, scope = build.scope] {
            return !has_input(places) && detail::begins_as_command(places.input_path, scope);
        });
    }));
    job.items_after_setup = [from_file = job.items, options, choice,
                             sampled](const json::object& outputs) {
        const auto* printed = outputs.if_contains(detail::input_step_name);
        if (printed == nullptr || !printed->is_string()) {
            return from_file;
        }
        return sampled([choice, items = detail::items_printed(std::string(printed->get_string()),
                                                              options)](const item_consumer& add) {
            choice.read(items, {"the output of the input's command"}, add);
        });
    };
}

} // namespace reprise::config
