// SPDX-License-Identifier: BSL-1.0

#include "config/steps/step_kinds.hpp"

#include <reprise/steps/write_file_step.hpp>

#include "steps/variables/content_template.hpp"
#include "text/json/json_reader.hpp"

#include <charconv>

namespace reprise::config {
namespace {

std::optional<std::string> objection_as_json(const std::string& content) {
    const auto reading = text::read_json(content);
    return reading.value ? std::nullopt : std::optional("the content is no JSON: " + reading.error);
}

std::optional<std::string> objection_as_yaml(const std::string& content) {
    try {
        parse_yaml(content, "the content");
    } catch (const usage_error& error) {
        return error.what();
    }
    return std::nullopt;
}

std::filesystem::perms read_mode(const node& given) {
    std::string_view digits = given.as_text();
    digits.remove_prefix(digits.starts_with("0o") ? 2 : 0);
    unsigned bits = 0;
    const auto read = std::from_chars(digits.data(), digits.data() + digits.size(), bits, 8);
    if (read.ec != std::errc() || read.ptr != digits.data() + digits.size() || bits > 0777) {
        given.expected("permissions in octal, such as \"0644\"");
    }
    return static_cast<std::filesystem::perms>(bits);
}

} // namespace

step read_write_file_step(const step_draft& draft, build_context& build) {
    const node& body = draft.body;
    body.allow({"path", "content", "format", "mode", "create_dirs"});
    file_to_write file(with_braced_names(body.at("path").as_name(), build),
                       with_braced_names(body.at("content").as_text(), build));
    const node* format = body.find("format");
    if (const auto word = format != nullptr ? format->as_word({"text", "json", "yaml"}) : "text";
        word != "text") {
        file.format = word == "json" ? file_format::json : file_format::yaml;
        file.objection = word == "json" ? objection_as_json : objection_as_yaml;
        if (const auto wrong =
                text::contains(file.content, "${") ? std::nullopt : file.objection(file.content)) {
            body.at("content").fail(*wrong);
        }
    }
    if (const node* mode = body.find("mode")) {
        file.mode = read_mode(*mode);
    }
    file.creates_folders = body.find("create_dirs") != nullptr && body.at("create_dirs").as_bool();
    step made = write_file_step(build.scope, draft.name, file, draft.policy);
    const detail::content_template content(file.content, file.format, build.scope);
    if (!content.flaw().empty() && !build.source->is_from_store) {
        body.at("content").fail(content.flaw());
    }
    return made;
}

} // namespace reprise::config
