// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/extract_json.hpp>

#include "text/ascii.hpp"
#include "text/json_reader.hpp"
#include "text/utf8.hpp"
#include "validate/json_repair.hpp"

#include <utility>

namespace reprise {
namespace {

/// Where a candidate stands. Only those of the highest rank compete.
enum class rank : std::uint8_t { none, aside, prose, plain_fence, json_fence };

failure unusable(std::string_view cause) {
    return {failure_kind::validation, std::string(cause)};
}

/// Tells the start of a JSON value from brackets in prose, such as `{name}` or `[see below]`.
bool opens_json(std::string_view text) {
    const bool object = text[0] == '{';
    const auto inside = text.substr(std::min(text.find_first_not_of(" \t\r\n", 1), text.size()));
    if (inside.empty() || inside.starts_with("//") || inside.starts_with("/*") ||
        inside.starts_with("\xE2\x80\x9C") ||
        text::contains(object ? "\"'}" : "\"'{[]-0123456789", inside.substr(0, 1))) {
        return true;
    }
    const auto word = inside.substr(
        0, static_cast<std::size_t>(
               std::ranges::find_if_not(
                   inside, [](char c) { return text::is_word(c) || c == '$' || (c == '-'); }) -
               inside.begin()));
    const auto next = inside.find_first_not_of(' ', word.size());
    return object ? !word.empty() && (next == std::string_view::npos || inside[next] == ':')
                  : text::is_one_of(word, {"true", "false", "null", "True", "False", "None"});
}

/// The end of the string that comes first after `from`, if one does and it closes on its own line.
/// Otherwise `from`.
std::size_t past_string(std::string_view text, std::size_t from) {
    std::size_t at = text.find_first_not_of(" \t\r\n", from);
    if (at == std::string_view::npos || text[at] != '"') {
        return from;
    }
    for (++at; at < text.size() && text[at] != '\n'; at += text[at] == '\\' ? 2U : 1U) {
        if (text[at] == '"') {
            return at + 1;
        }
    }
    return from;
}

/// Walks the text once, and keeps the best candidate.
class answer_finder {
public:
    explicit answer_finder(std::string_view text) : text_(text) {}

    outcome<json::value> run() && {
        skip_comments();
        while (at_ < text_.size() && fatal_.empty()) {
            if (rest().starts_with("```") || rest().starts_with("~~~")) {
                take_fence();
            } else if (text_[at_] == '<') {
                take_tag();
            } else if ((text_[at_] == '{' || text_[at_] == '[') && opens_json(rest())) {
                take_candidate();
            } else if (fence_ != rank::none && detail::comment_length(rest()) > 0) {
                skip_comments();
            } else {
                ++at_;
            }
        }
        if (!fatal_.empty() || !problem_.empty()) {
            return unusable(fatal_.empty() ? problem_ : fatal_);
        }
        if (best_ != rank::none) {
            return std::move(value_);
        }
        if (auto scalar = text::read_json(text::trim(text_.substr(answer_start_))).value) {
            return std::move(*scalar);
        }
        return unusable("The response holds no JSON value. Reply with JSON only.");
    }

private:
    std::string_view rest() const { return text_.substr(at_); }

    void skip_comments() {
        while (const auto length = detail::comment_length(rest())) {
            at_ = std::min(text_.find_first_not_of(" \t\r\n", at_ + length), text_.size());
        }
    }

    void take_fence() {
        const std::string_view marker = rest().substr(0, 3);
        at_ = std::min(text_.find_first_not_of(marker[0], at_), text_.size());
        if (std::exchange(fence_, rank::none) != rank::none) {
            return;
        }
        const std::size_t start = at_ = std::min(text_.find_first_not_of(" \t", at_), text_.size());
        while (at_ < text_.size() &&
               (text::is_alpha(text_[at_]) || (at_ > start && text::is_word(text_[at_])))) {
            ++at_;
        }
        const std::string language = text::lower(text_.substr(start, at_ - start));
        const bool for_json = text::is_one_of(language, {"", "json", "jsonc", "json5"});
        const std::size_t close =
            std::min(text_.find(marker, for_json ? past_string(text_, at_) : at_), text_.size());
        if (!for_json) {
            at_ = std::min(text_.find_first_not_of(marker[0], close), text_.size());
            return;
        }
        fence_ = language.empty() ? rank::plain_fence : rank::json_fence;
        // Only a closing fence shows that a number or a string is whole.
        const auto content = text::trim(text_.substr(at_, close - at_));
        if (close < text_.size() && !content.starts_with('{') && !content.starts_with('[')) {
            if (auto scalar = text::read_json(content); scalar.value) {
                offer(fence_, std::move(scalar));
                at_ = close;
            }
        }
    }

    void take_tag() {
        const bool closing = rest().starts_with("</");
        const auto inside = rest().substr(closing ? 2 : 1, 16);
        const auto name = inside.substr(0, inside.find('>'));
        if (name == inside ||
            !text::is_one_of(text::lower(name),
                             {"think", "thinking", "thought", "thoughts", "reasoning", "reflection",
                              "scratchpad", "analysis"})) {
            ++at_;
            return;
        }
        const std::string end_tag = text::concat("</", name, ">");
        const auto end = text_.find(end_tag, at_);
        if (end == std::string_view::npos) {
            fatal_ = "The response was cut off inside its reasoning, before any answer.";
            return;
        }
        answer_start_ = at_ = end + end_tag.size();
        if (closing) {
            // Some servers put the opening tag in the prompt: all so far was reasoning.
            best_ = fence_ = rank::none;
            problem_.clear();
        }
    }

    void take_candidate() {
        using ending = detail::repaired_json::ending;
        const auto repaired = detail::repair_json(rest());
        const std::size_t start = std::exchange(at_, at_ + repaired.length);
        if (repaired.end == ending::too_deep) {
            fatal_ = text::concat("The JSON is nested deeper than the limit of ",
                                  std::to_string(text::max_json_depth), " levels.");
        } else if (repaired.end != ending::cut_off) {
            auto reading = text::read_json(repaired.text);
            const rank place =
                fence_ != rank::none ? fence_ : rank_in_prose(start, repaired.text, reading);
            offer(place, std::move(reading));
        } else if (const auto end = text_.find("</think", start);
                   end != std::string_view::npos && drafts_left_-- > 0) {
            at_ = end;
        } else {
            fatal_ = "The JSON is incomplete: it was cut off, or a quote or bracket is not closed.";
        }
    }

    /// Within a sentence, `[1]` is a citation, `[ ]` a check box, and `[2, 3]` may be either.
    rank rank_in_prose(std::size_t start, std::string_view json_text,
                       const text::json_reading& reading) const {
        const auto before =
            start == 0 ? std::string_view::npos : text_.find_last_not_of(" \t", start - 1);
        const auto after = text_.find_first_not_of(" \t\r", at_);
        const bool own_line =
            (before == std::string_view::npos || text::contains("\n>", text_.substr(before, 1))) &&
            (after == std::string_view::npos || text::contains("\n<", text_.substr(after, 1)));
        if (own_line || json_text.find_first_of("\"[{", 1) != std::string_view::npos) {
            return rank::prose;
        }
        const bool citation = reading.value && reading.value->is_array() &&
                              reading.value->get_array().size() == 1 &&
                              reading.value->get_array()[0].is_int64();
        const bool introduced = before != std::string_view::npos && text_[before] == ':';
        return citation && !introduced ? rank::none : rank::aside;
    }

    void offer(rank place, text::json_reading reading) {
        if (place < best_ || place == rank::none) {
            return;
        }
        const bool first = place > std::exchange(best_, place);
        if (first) {
            problem_.clear();
        }
        if (!problem_.empty()) {
            return;
        }
        if (!reading.value) {
            problem_ = text::concat("The response is not valid JSON: ", reading.error, ".");
        } else if (first) {
            value_ = std::move(*reading.value);
        } else if (value_ != *reading.value) {
            problem_ = "The response holds more than one JSON value. Reply with exactly one.";
        }
    }

    std::string_view text_;
    std::size_t at_ = 0;
    std::size_t answer_start_ = 0; // After the last reasoning.
    int drafts_left_ = 16; // Each unclosed draft in the reasoning is read to the text's end.
    rank fence_ = rank::none;
    rank best_ = rank::none;
    json::value value_;
    std::string problem_; // With the candidates of the best rank.
    std::string fatal_;
};

} // namespace

outcome<json::value> extract_json(std::string_view text) {
    if (text.size() > max_extracted_text_size) {
        return unusable("The response is longer than the limit of 32 MiB.");
    }
    text = text::trim(
        text.substr(text.starts_with(text::byte_order_mark) ? text::byte_order_mark.size() : 0));
    if (text.empty()) {
        return unusable("The response is empty. Reply with a JSON value.");
    }
    if (auto whole = text::read_json(text).value) {
        return std::move(*whole);
    }
    return answer_finder(text).run();
}

} // namespace reprise
