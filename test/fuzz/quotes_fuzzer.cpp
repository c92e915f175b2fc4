// SPDX-License-Identifier: BSL-1.0

// The input is a value, a line break, and the text that it should be a passage of.

#include "llm/reply/token_probabilities.hpp"
#include "property.hpp"
#include "text/utf8.hpp"
#include "validate/quotes/find_passage.hpp"
#include "validate/quotes/passage_choices.hpp"

#include <array>

namespace reprise::fuzz {
namespace {

void quote(std::string_view value, std::string_view text) {
    const detail::split_text source(text);
    for (const auto place : detail::find_passage(source, value, 3)) {
        const auto passage = source.at(place);
        check(text::valid_utf8_length(passage) == passage.size(), "a passage is UTF-8");
        const auto again = detail::find_passage(source, passage, 1);
        check(again.size() == 1 && source.at(again[0]) == passage, "a passage stays as it is");
    }
    const std::array<std::string, 1> asked{"a"};
    const auto choices = detail::choose_passages(quote_rule({"a", "b"}, true), text,
                                                 json::object{{"a", value}, {"b", "b"}}, asked);
    check(choices.rejected.end <= choices.pieces.size(),
          "the rejected passage is among the pieces");
}

void score(std::string_view answer) {
    std::vector<scored_token> tokens;
    for (std::size_t at = 0; at < answer.size(); at += 3) {
        tokens.push_back({std::string(answer.substr(at, 3)), -1});
    }
    for (const auto& field : detail::probabilities_of(tokens)) {
        check(field.second < 0.5, "each field has a token");
    }
}

} // namespace
} // namespace reprise::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace reprise;
    const std::string input = text::to_valid_utf8(fuzz::as_text(data, size));
    const std::string_view value = std::string_view(input).substr(0, input.find('\n'));
    fuzz::quote(value, std::string_view(input).substr(value.size()));
    fuzz::score(fuzz::as_text(data, size));
    return 0;
}
