// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/token_probabilities.hpp"

#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_writer.hpp"
#include "text/utf8.hpp"
#include "validate/quotes/split_text.hpp"
#include "validate/reasoning_marks.hpp"

#include <cmath>

namespace reprise::detail {
namespace {

/// The answer less its reasoning, and less a code fence around it.
std::string_view core_of(std::string_view all) {
    std::string_view core = text::trim(without_end_of_turn(after_reasoning(all, {})));
    if (core.starts_with("```") && core.ends_with("\n```") && core.find('\n') + 4 < core.size()) {
        core.remove_suffix(4);
        core.remove_prefix(core.find('\n'));
    }
    return text::trim(core);
}

/// Gives the bytes of each string, number and literal of valid JSON that is no key, with the
/// top-level key that it is under. An empty string, list or object stands with its marks.
template <class Visit>
void for_each_scalar(std::string_view valid, const Visit& visit) {
    const auto next_mark = [&](std::size_t from) {
        return std::min(valid.find_first_not_of(" \t\r\n", from), valid.size());
    };
    std::string field = "output";
    int depth = 0;
    for (std::size_t at = 0, end = 1; at < valid.size(); at = next_mark(end), end = at + 1) {
        if (valid[at] == '"') {
            for (; valid[end] != '"'; end += valid[end] == '\\' ? 2U : 1U) {
            }
            ++end;
            if (!valid.substr(next_mark(end)).starts_with(':')) {
                visit(field, end - at > 2 ? text_range{at + 1, end - 1} : text_range{at, end});
            } else if (depth == 1) {
                field = text::to_plain_text(
                    text::read_sent_json(text::to_valid_utf8(valid.substr(at, end - at)))
                        .value.value_or(""));
            }
        } else if (valid[at] == '{' || valid[at] == '[') {
            ++depth;
            if (text::contains("}]", valid.substr(next_mark(end), 1))) {
                visit(field, text_range{at, next_mark(end) + 1});
            }
        } else if (valid[at] == '}' || valid[at] == ']') {
            --depth;
        } else if (valid[at] != ',' && valid[at] != ':') {
            end = std::min(valid.find_first_of(",}] \t\r\n", at), valid.size());
            visit(field, text_range{at, end});
        }
    }
}

} // namespace

field_probabilities probabilities_of(std::span<const scored_token> tokens) {
    std::string all;
    std::vector<std::size_t> ends;
    for (const scored_token& token : tokens) {
        ends.push_back((all += token.text).size());
    }
    const std::string_view core = core_of(all);
    field_probabilities found;
    const auto note = [&](const std::string& field, text_range bytes) {
        constexpr double precision = 1e6;
        const auto offset = static_cast<std::size_t>(core.data() - all.data());
        double& least = found.try_emplace(field, 1).first->second;
        for (auto end = std::ranges::upper_bound(ends, offset + bytes.begin); end != ends.end();
             ++end) {
            const double logprob = tokens[static_cast<std::size_t>(end - ends.begin())].logprob;
            least = std::min(least, std::round(std::exp(logprob) * precision) / precision);
            if (*end >= offset + bytes.end) {
                break;
            }
        }
    };
    if (text::read_sent_json(text::to_valid_utf8(core)).value) {
        for_each_scalar(core, note);
    } else if (!core.empty()) {
        note("output", {0, core.size()});
    }
    return found;
}

} // namespace reprise::detail
