// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/tool.hpp>

#include "text/json/json_view.hpp"
#include "text/require.hpp"
#include "text/utf8.hpp"

namespace reprise {

tool::tool(std::string name, std::string description, json_schema parameters,
           validator::check_function check)
    : name_(std::move(name)), description_(std::move(description)),
      rules_(validator().schema(parameters)) {
    detail::require(
        !name_.empty() && name_.size() <= 64 && (text::is_alpha(name_[0]) || name_[0] == '_') &&
            std::ranges::all_of(name_, [](char c) { return text::is_word(c) || c == '-'; }),
        text::concat("'", text::printable(text::clip(name_, 80)),
                     "' cannot name a tool: use up to 64 letters, digits, _ and -, with a letter "
                     "or _ first"));
    const text::json_view schema(parameters.document());
    detail::require(schema.is_object() && (!schema["type"] || schema["type"].string() == "object"),
                    text::concat("the parameters of the tool ", name_, " must be an object"));
    if (check) {
        rules_ = rules_.check(std::move(check));
    }
}

json::object tool::parameters() const {
    json::object sent = rules_.schema()->document().get_object();
    sent.erase("$schema");
    sent["type"] = "object";
    sent.emplace("properties", json::object()); // OpenAI refuses an object without.
    return sent;
}

std::optional<std::string> tool::objection_to(const json::value& arguments,
                                              std::string_view question) const {
    if (!arguments.is_object()) {
        return "The arguments must be one JSON object, and were: " +
               text::clip(arguments.is_string() ? std::string(arguments.get_string())
                                                : to_json_text(arguments),
                          1000);
    }
    const auto judged = rules_.parse(to_json_text(arguments), question);
    return judged ? std::nullopt : std::optional(judged.error().message);
}

} // namespace reprise
