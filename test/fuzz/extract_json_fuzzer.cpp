// SPDX-License-Identifier: BSL-1.0

// The input is a model's text.

#include <reprise/validate/extract_json.hpp>

#include "property.hpp"
#include "text/json/json_reader.hpp"
#include "text/utf8.hpp"
#include "validate/doomed_answer.hpp"
#include "validate/reasoning_marks.hpp"

namespace reprise::fuzz {
namespace {

void check_written_form(const json::value& value) {
    const std::string written = to_json_text(value);
    const auto again = text::read_json(written).value;
    check(again && *again == value, "a value is read back as it was written");

    const auto fenced = extract_json("Here it is:\n```json\n" + written + "\n```\nAnything else?",
                                     text_author::program);
    check(fenced && *fenced == value, "a value is found in a code fence");
    if (value.is_structured()) {
        const auto alone =
            extract_json("Here it is:\n" + written + "\nAnything else?", text_author::program);
        check(alone && *alone == value, "a value is found on a line of its own");
        const bool closes_reasoning =
            detail::find_end_of_reasoning(written, 0) != std::string::npos;
        check(closes_reasoning || !extract_json(written.substr(0, written.size() - 1)),
              "a value that is cut off is refused");
    }
}

void watch(std::string_view source) {
    static const json_schema any(true);
    const auto whole = text::read_json(source).value;
    for (const bool null_may_be_absence : {false, true}) {
        const auto doom = detail::doom_of_answer(source.substr(0, source.size() * 2 / 3), any,
                                                 null_may_be_absence);
        check(!whole || !doom, "the start of a JSON text is not doomed");
    }
}

void extract(std::string_view source) {
    watch(source);
    const auto value = extract_json(source);
    if (value) {
        check_written_form(*value);
        return;
    }
    const failure& error = value.error();
    check(error.kind == failure_kind::validation && !error.message.empty(),
          "a refusal is a validation failure with a cause");
    check(text::valid_utf8_length(error.message) == error.message.size(), "its message is UTF-8");
}

} // namespace
} // namespace reprise::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    reprise::fuzz::extract(reprise::fuzz::as_text(data, size));
    return 0;
}
