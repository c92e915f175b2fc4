// SPDX-License-Identifier: BSL-1.0

#include "config/document/node.hpp"

#include "config/document/json5.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "validate/json_repair.hpp"

namespace reprise::config {
namespace {

/// Goes over JSON that is known to be valid once more, for the lines of its values.
class json_placer {
public:
    json_placer(std::string_view source, const std::string& file)
        : rest_(source), file_(workflow_origin(file)) {}

    node take(const std::string& key) {
        skip_gaps();
        node made;
        made.file = file_;
        made.line = line_;
        made.key = key;
        if (rest_[0] != '{' && rest_[0] != '[') {
            made.scalar = take_scalar();
            made.written = text::to_plain_text(made.scalar);
            return made;
        }
        made.form = rest_[0] == '{' ? node::shape::map : node::shape::list;
        for (skip(1), skip_gaps(); rest_[0] != '}' && rest_[0] != ']'; skip_gaps()) {
            const int line = line_;
            made.children.push_back(
                take(made.is_map() ? std::string(take_scalar().as_string()) : key));
            made.children.back().line = line;
        }
        skip(1);
        return made;
    }

private:
    void skip(std::size_t length) {
        line_ += static_cast<int>(std::ranges::count(rest_.substr(0, length), '\n'));
        rest_.remove_prefix(std::min(length, rest_.size()));
    }

    void skip_gaps() {
        for (skip(rest_.find_first_not_of(" \t\r\n,:")); detail::comment_length(rest_) > 0;
             skip(rest_.find_first_not_of(" \t\r\n,:"))) {
            skip(detail::comment_length(rest_));
        }
    }

    json::value take_scalar() {
        std::size_t length = rest_.find_first_of(" \t\r\n,]}/");
        if (rest_[0] == '"') {
            for (length = 1; rest_[length] != '"';) {
                length += rest_[length] == '\\' ? 2U : 1U;
            }
            ++length;
        }
        json::value value = text::read_json(rest_.substr(0, length)).value.value_or(json::value());
        skip(length);
        return value;
    }

    std::string_view rest_;
    std::shared_ptr<const text::document_origin> file_;
    int line_ = 1;
};

/// As when it was copied from a chat or a page of a manual.
void refuse_fence(const std::string& source, const std::string& file) {
    const auto at = text::concat("\n", source).find("\n```");
    if (at != std::string::npos) {
        const auto line = 1 + std::ranges::count(std::string_view(source).substr(0, at), '\n');
        throw usage_error(text::concat(
            file, ":", std::to_string(line),
            ": this is in a Markdown fence; remove the lines of ``` and any text around them"));
    }
}

text::json_reading read_commented(const std::string& source) {
    return text::read_json(source + "\n", {true, max_document_depth});
}

} // namespace

node parse_json(const std::string& source, const std::string& file) {
    if (const auto reading = read_commented(source); !reading.value) {
        const auto line =
            1 + std::ranges::count(text::trim(source).empty()
                                       ? ""
                                       : std::string_view(source).substr(
                                             0, std::min(reading.offset, source.size() - 1)),
                                   '\n');
        throw usage_error(
            text::concat(file, ":", std::to_string(line), ": bad JSON: ", reading.error));
    }
    return json_placer(source, file).take("");
}

node parse_document(const std::string& source, const std::string& file) {
    refuse_fence(source, file);
    const std::string name = text::lower(file);
    const bool is_json =
        name.ends_with(".json") || name.ends_with(".jsonc") || read_commented(source).value;
    return is_json ? parse_json(source, file) : parse_yaml(source, file);
}

node parse_workflow(const std::string& source, const std::string& file) {
    const std::string name = text::lower(file);
    if (name.ends_with(".yaml") || name.ends_with(".yml")) {
        return parse_document(source, file);
    }
    refuse_fence(source, file);
    const std::string plain = from_json5(source);
    if (name.ends_with(".json") || name.ends_with(".jsonc") || name.ends_with(".json5")) {
        return parse_json(plain, file);
    }
    // Some text is both, and reads differently. Only a task graph is likelier to be JSON5.
    const auto value = read_commented(plain).value;
    return value && value->is_object() && value->get_object().contains("steps")
               ? parse_json(plain, file)
               : parse_document(source, file);
}

} // namespace reprise::config
