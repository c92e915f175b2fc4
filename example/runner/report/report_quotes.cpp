// SPDX-License-Identifier: BSL-1.0

#include "job_console.hpp"
#include "report/report_data.hpp"

namespace runner {
namespace {

namespace json = boost::json;

void gather_texts(const json::value& value, std::vector<std::string_view>& texts) {
    if (value.is_string()) {
        texts.emplace_back(value.get_string());
    } else if (value.is_object()) {
        for (const auto& member : value.get_object()) {
            gather_texts(member.value(), texts);
        }
    }
}

bool starts_character(char byte) {
    return (byte & 0xC0) != 0x80;
}

std::size_t offset_of_character(std::string_view text, std::size_t index) {
    const auto found = std::ranges::find_if(
        text, [&](char byte) { return starts_character(byte) && index-- == 0; });
    return static_cast<std::size_t>(found - text.begin());
}

/// The text between two marks, with its middle left out if it is long.
std::string shortened(std::string_view gap) {
    constexpr std::size_t context = 200;
    if (gap.size() <= 3 * context) {
        return std::string(gap);
    }
    auto end = gap.substr(gap.size() - context);
    end = end.substr(offset_of_character(end, 0));
    return std::string(first_bytes(gap, context)) + " [...] " + std::string(end);
}

/// By where each begins.
using marks = std::multimap<std::size_t, const json::object*>;

html marked(std::string_view text, const marks& quotes) {
    html page;
    std::size_t done = 0;
    for (const auto& [begin, quote] : quotes) {
        const std::size_t start = std::max(begin, done);
        const std::size_t end = std::max(begin + quote->at("text").get_string().size(), done);
        const std::string field(quote->at("field").get_string());
        page += shortened(text.substr(done, start - done)) +
                tag("mark", shortened(text.substr(start, end - start))) +
                tag("sup", field + (quote->at("snapped").get_bool() ? ", snapped" : ""));
        done = end;
    }
    return tag("pre", page + shortened(text.substr(done)));
}

} // namespace

html marked_quotes(const reprise::item_result& result) {
    constexpr std::size_t most_shown = 100;
    // The store has the source only as what it was made of.
    std::vector<std::string_view> texts;
    gather_texts(result.item, texts);
    for (const auto& output : result.steps) {
        gather_texts(output.value(), texts);
    }
    std::vector<marks> by_text(texts.size());
    for (const auto& one :
         std::span(result.quotes).first(std::min(result.quotes.size(), most_shown))) {
        const std::string_view passage = one.at("text").get_string();
        const auto start_in = [&](std::string_view text) {
            return offset_of_character(text, one.at("start").to_number<std::size_t>());
        };
        // The longest text that has it at its offset, or else anywhere.
        const auto best = std::ranges::max_element(texts, {}, [&](std::string_view text) {
            return std::tuple(text.size() > passage.size() &&
                                  text.substr(start_in(text)).starts_with(passage),
                              text.find(passage) != std::string_view::npos, text.size());
        });
        if (best != texts.end() && best->find(passage) != std::string_view::npos) {
            const bool is_at_offset = best->substr(start_in(*best)).starts_with(passage);
            by_text[static_cast<std::size_t>(best - texts.begin())].emplace(
                is_at_offset ? start_in(*best) : best->find(passage), &one.get_object());
        }
    }
    html page;
    for (std::size_t i = 0; i < texts.size(); ++i) {
        page += by_text[i].empty() ? html() : marked(texts[i], by_text[i]);
    }
    return page;
}

} // namespace runner
