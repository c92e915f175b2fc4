// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/content_template.hpp"

#include <reprise/terminal_text.hpp>

#include "steps/step_runtime.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

/// YAML refuses some characters that JSON takes as they are.
std::string as_portable_json(const json::value& value) {
    const std::string written = escape_controls(to_json_text(value));
    return text::replace_all(text::replace_all(written, "\xEF\xBF\xBE", "\\ufffe"), "\xEF\xBF\xBF",
                             "\\uffff");
}

content_frame json_frame_of(const std::vector<std::string>& literals) {
    content_frame frame{literals, {}};
    bool is_in_string = false;
    for (const auto& literal : std::span(literals).first(literals.size() - 1)) {
        for (std::size_t at = 0; at < literal.size(); at += literal[at] == '\\' ? 2U : 1U) {
            is_in_string = is_in_string != (literal[at] == '"');
        }
        frame.is_in_string.push_back(is_in_string);
    }
    return frame;
}

} // namespace

std::string escaped_for_string(std::string_view value) {
    const std::string quoted = as_portable_json(json::string(text::concat(" ", value)));
    return quoted.substr(2, quoted.size() - 3); // The space keeps it from passing for a number.
}

content_frame frame_of(const std::vector<std::string>& literals, file_format format) {
    return format == file_format::yaml && literals.size() > 1 ? yaml_frame_of(literals)
                                                              : json_frame_of(literals);
}

content_template::content_template(std::string_view given, file_format format,
                                   const step_scope& scope)
    : runtime_(access::runtime(scope)), text_(given, scope), format_(format),
      frame_(frame_of(text_.literals(), format)) {}

std::string content_template::as_json_value(const variable& used, std::string value,
                                            const step_context& context) const {
    const json::value* typed = typed_value(used, context);
    if (typed != nullptr && !text::json_view(*typed).is_string()) {
        return as_portable_json(*typed);
    }
    const bool is_whole =
        frame_.literals.size() == 2 && text::trim(frame_.literals[0] + frame_.literals[1]).empty();
    const bool is_field = typed != nullptr && (used.from == variable::origin::item ||
                                               typed != context.output_of(used.subject));
    const bool is_cell = used.from == variable::origin::item &&
                         text::contains_any(text::lower(runtime_->input.filename().native()),
                                            {".csv", ".tsv", ".xlsx"});
    // Commands, models and the cells of a table have only text to give a number in.
    const auto read = text::read_json(value).value;
    const bool is_scalar = read && !read->is_structured() && !text::json_view(*read).is_string();
    if (is_scalar && (is_cell || !is_field)) {
        return std::string(text::trim(value));
    }
    if (read && (!is_field || (is_whole && read->is_structured()))) {
        return format_ == file_format::json ? value : as_portable_json(*read);
    }
    // A document that was cut off must fail to parse, and not become a string.
    const bool is_broken = is_whole && !is_field && format_ == file_format::json &&
                           text::trim(value).find_first_of("{[`") == 0;
    return is_broken ? value : text::concat("\"", escaped_for_string(value), "\"");
}

asio::awaitable<outcome<std::string>> content_template::render(step_context& context) const {
    if (!frame_.flaw.empty()) {
        co_return unusable_value(frame_.flaw);
    }
    value_files files;
    auto values = co_await text_.values(context, files);
    if (!values) {
        co_return std::move(values).error();
    }
    for (std::size_t i = 0; format_ != file_format::text && i < values->size(); ++i) {
        std::string& value = (*values)[i];
        value = frame_.is_in_string[i]
                    ? escaped_for_string(value)
                    : as_json_value(text_.variables()[i], std::move(value), context);
    }
    co_return interleaved(frame_.literals, *values);
}

} // namespace reprise::detail
