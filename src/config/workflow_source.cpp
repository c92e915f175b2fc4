// SPDX-License-Identifier: BSL-1.0

#include "config/workflow_source.hpp"

#include "table/row_file.hpp"
#include "table/text_reader.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

constexpr std::array setting_names{
    std::pair("input", &workflow_settings::input),
    std::pair("pool", &workflow_settings::pool),
    std::pair("entrypoint_value", &workflow_settings::entrypoint_value),
    std::pair("initial_state", &workflow_settings::initial_state),
    std::pair("output", &workflow_settings::output),
    std::pair("table", &workflow_settings::table),
    std::pair("sheet", &workflow_settings::sheet),
    std::pair("encoding", &workflow_settings::encoding),
    std::pair("prices", &workflow_settings::prices),
    std::pair("env_file", &workflow_settings::env_file)};

} // namespace

std::filesystem::path workflow_source::locate(const std::string& name) const {
    const auto here = (directory / name).lexically_normal();
    const auto beside = (file.parent_path() / name).lexically_normal();
    std::error_code ignored;
    if (texts.contains(here) || texts.contains(beside)) {
        return texts.contains(here) ? here : beside;
    }
    return !exists(here, ignored) && exists(beside, ignored) ? beside : here;
}

std::filesystem::path workflow_source::locate_input() const {
    const auto here = locate(input_path);
    const auto beside = (file.parent_path() / input_path).lexically_normal();
    std::error_code ignored;
    return !exists(here, ignored) && !is_there_to_read(here) && is_there_to_read(beside) ? beside
                                                                                         : here;
}

std::vector<std::filesystem::path> workflow_source::files() const {
    std::vector<std::filesystem::path> read;
    for (const auto& name : {settings.env_file, settings.prices}) {
        if (!name.empty()) {
            read.push_back(directory / name);
        }
    }
    for (const auto& entry : texts) {
        read.emplace_back(entry.first);
    }
    if (!input_path.empty() && input_path != "-") {
        read.push_back(locate_input());
    }
    return read;
}

const std::string& workflow_source::text_of(const std::filesystem::path& path) {
    const auto kept = texts.find(path);
    const std::string& found =
        kept != texts.end()
            ? kept->second
            : texts.emplace(path, read_text_file(path, max_text_size)).first->second;
    texts_read += text::hex_digits(std::hash<std::string>()(found));
    return found;
}

const std::string& workflow_source::linked_text(const config::node& link) {
    const auto path = locate(link.as_name());
    try {
        return text_of(path);
    } catch (const usage_error& error) {
        link.fail(error.what());
    }
}

void workflow_source::note(std::string line) {
    if (std::ranges::find(notes, line) == notes.end()) {
        notes.push_back(std::move(line));
    }
}

void workflow_source::warn(const config::node& about, std::string_view warning) {
    note(text::concat("warning: ", about.place(), ": ", warning));
}

void workflow_source::object_to(const config::node& about, std::string_view mistake) {
    if (!only_warns) {
        about.fail(text::concat(
            mistake, is_from_store ? " (give the job a corrected file with --workflow)" : ""));
    }
    warn(about, mistake);
}

std::string workflow_source::to_text() const {
    json::object stored{{"name", shown_name},
                        {"file", file.string()},
                        {"directory", directory.string()},
                        {"map_input", input},
                        {"max_parallel", settings.max_parallel.value_or(0)}};
    for (const auto& [name, member] : setting_names) {
        stored[name] = settings.*member;
    }
    if (settings.header) {
        stored["header"] = *settings.header;
    }
    if (settings.sample) {
        stored["sample"] = {*settings.sample, std::to_string(settings.seed)};
    }
    if (!settings.overrides.empty()) {
        stored["overrides"] = json::array(settings.overrides.begin(), settings.overrides.end());
    }
    if (!listed_prices.empty()) {
        stored["listed_prices"] = listed_prices;
    }
    auto& files = stored["texts"].emplace_object();
    for (const auto& [path, text] : texts) {
        files[path] = text;
    }
    return to_json_text(stored);
}

workflow_source workflow_source::from_text(std::string_view stored) {
    const json::value value = text::read_json(stored).value.value_or(json::value());
    const text::json_view view(value);
    if (!view["texts"]) {
        throw usage_error("this job was defined by a program, not by a workflow file; only that "
                          "program can run it");
    }
    workflow_source source{std::string(view["name"].string()),
                           view["file"].string(),
                           view["directory"].string(),
                           {},
                           {}};
    source.is_from_store = true;
    source.as_stored = stored;
    if (view["listed_prices"].is_object()) {
        source.listed_prices = view["listed_prices"].get()->get_object();
    }
    source.input = view["map_input"].string();
    for (const auto& [name, member] : setting_names) {
        source.settings.*member = view[name].string();
    }
    if (const auto sample = view["sample"].elements(); sample.size() == 2) {
        source.settings.sample = text::json_view(sample[0]).integer();
        source.settings.seed = std::stoull(std::string(text::json_view(sample[1]).string()));
    }
    for (const text::json_view one : view["overrides"].elements()) {
        source.settings.overrides.emplace_back(one.string());
    }
    if (view["header"]) {
        source.settings.header = view["header"].is_true();
    }
    if (view["max_parallel"].integer() > 0) {
        source.settings.max_parallel = static_cast<int>(view["max_parallel"].integer());
    }
    for (const auto& entry : view["texts"].members()) {
        source.texts[entry.key()] = text::json_view(entry.value()).string();
    }
    return source;
}

} // namespace reprise::detail
