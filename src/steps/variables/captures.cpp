// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/captures.hpp"

#include "steps/step_runtime.hpp"
#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "workflow/task/running_task.hpp"

namespace reprise::detail {
namespace {

json::value lines_of(std::string_view printed) {
    json::array lines;
    for (auto line :
         printed.empty() ? std::vector<std::string_view>() : text::split(printed, '\n')) {
        line.remove_suffix(line.ends_with('\r') ? 1 : 0);
        lines.emplace_back(line);
    }
    return lines;
}

outcome<json::value> value_in(const std::string& printed, std::string_view format) {
    if (format == "lines") {
        return lines_of(printed);
    }
    const std::string word = text::lower(text::trim(printed).substr(0, 6));
    if (format == "boolean" && text::is_one_of(word, {"true", "false"})) {
        return json::value(word == "true");
    }
    auto reading = text::read_json(printed);
    if (reading.value &&
        (format == "json" || (format == "number" && (reading.value->is_number() ||
                                                     big_integer_digits(*reading.value))))) {
        return std::move(*reading.value);
    }
    // Such as 007, which is a number though not in JSON.
    if (const auto number = text::parse_number(text::trim(printed)); number && format == "number") {
        return text::read_json_number(text::format_number(*number)).value_or(json::value(*number));
    }
    failure error(failure_kind::validation,
                  format == "json"
                      ? "capture_format is json, and the output is not: " + reading.error
                      : text::concat("capture_format is ", format, ", and the output is '",
                                     text::clip(printed, 80),
                                     format == "boolean" ? "', not true or false" : "'"));
    error.set_output(text::clip(printed, feedback::max_response_size));
    return error;
}

} // namespace

step_action read_as(std::string format, step_action action) {
    return [format = std::move(format), action = std::move(action)](
               step_context& context) -> asio::awaitable<outcome<json::value>> {
        auto made = co_await action(context);
        if (const auto how = task_of(context).alteration_of(context.step_key());
            made && !how.empty()) {
            co_return output_was_altered("The capture", how);
        }
        co_return made ? value_in(text::to_plain_text(*made), format) : std::move(made);
    };
}

} // namespace reprise::detail
