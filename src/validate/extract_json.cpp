// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/extract_json.hpp>

#include "text/ascii.hpp"
#include "text/json/json_reader.hpp"
#include "text/json/json_view.hpp"
#include "text/utf8.hpp"
#include "validate/doomed_answer.hpp"
#include "validate/garbled_text.hpp"
#include "validate/json_repair.hpp"
#include "validate/json_surroundings.hpp"
#include "validate/reasoning_marks.hpp"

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

constexpr std::string_view broken_around =
    "The JSON is broken: a bracket or a quote is missing or misplaced, so that part of it stands "
    "outside the value. Reply with one whole JSON value.";

constexpr std::string_view several_values =
    "The response holds more than one JSON value. Reply with exactly one.";

constexpr std::string_view only_mentioned =
    "The response only mentions an empty value in a sentence. Reply with JSON only.";

/// Walks the text once, and keeps the best candidate.
class answer_finder {
public:
    answer_finder(std::string_view text, text_author author) : text_(text), author_(author) {}

    std::optional<detail::open_value> open_value() && {
        walk();
        return open_;
    }

    outcome<json::value> run() && {
        walk();
        if (!fatal_.empty() || !problem_.empty()) {
            return unusable(fatal_.empty() ? problem_ : fatal_);
        }
        if (best_ != rank::none) {
            return std::move(value_);
        }
        const auto last = detail::without_end_of_turn(text_.substr(answer_start_));
        if (auto scalar = text::read_json(last).value) {
            return std::move(*scalar);
        }
        return unusable("The response holds no JSON value. Reply with JSON only.");
    }

private:
    void walk() {
        skip_comments();
        while (at_ < text_.size() && fatal_.empty()) {
            if (rest().starts_with("```") || rest().starts_with("~~~")) {
                take_fence();
                start_stretch();
            } else if (const auto mark = detail::reasoning_mark_at(rest())) {
                take_mark(*mark);
                start_stretch();
            } else if ((text_[at_] == '{' || text_[at_] == '[') && opens_json(rest())) {
                take_candidate();
            } else if (fence_ != rank::none && detail::comment_length(rest()) > 0) {
                skip_comments();
            } else {
                take_prose();
            }
        }
    }

    std::string_view rest() const { return text_.substr(at_); }

    void skip_comments() {
        while (const auto length = detail::comment_length(rest())) {
            at_ = std::min(text_.find_first_not_of(" \t\r\n", at_ + length), text_.size());
        }
    }

    /// What came before the last fence or mark of reasoning says nothing of what comes now.
    std::string_view stretch_before(std::size_t end) const {
        return text_.substr(stretch_start_, end - stretch_start_);
    }

    void start_stretch() {
        stretch_start_ = at_;
        around_ = {};
        stretch_competes_ = false;
    }

    void take_prose() {
        const std::size_t quoted = detail::quotation_length(text_, at_);
        if (quoted == 0 && around_.pass(stretch_before(at_), text_[at_]) && stretch_competes_ &&
            problem_.empty()) {
            problem_ = broken_around;
        }
        at_ += std::max<std::size_t>(quoted, 1);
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
                offer(fence_, std::move(scalar), {});
                at_ = close;
            }
        }
    }

    void take_mark(detail::reasoning_mark mark) {
        using role = detail::reasoning_mark::role;
        answer_start_ = at_ += mark.length;
        if (mark.is == role::unclosed) {
            fatal_ = "The response was cut off inside its reasoning, before any answer.";
        } else if (mark.is == role::closing ||
                   (mark.is == role::answer && !std::exchange(answer_announced_, true))) {
            // Some servers put the opening mark in the prompt: all so far was reasoning.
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
            take_closed(start, repaired.text);
        } else if (const auto end = detail::find_end_of_reasoning(text_, start);
                   end != std::string_view::npos && drafts_left_-- > 0) {
            at_ = end;
        } else {
            note_open(start);
            fatal_ = "The JSON is incomplete: it was cut off, or a quote or bracket is not closed.";
        }
    }

    void note_open(std::size_t start) {
        const auto value = text_.substr(start);
        const auto before = text::trim(stretch_before(start));
        // A mark of reasoning that ended a draft may prove to have been within a string.
        if (drafts_left_ < most_drafts || std::max(fence_, rank::prose) < best_ ||
            before.starts_with('"') || before.ends_with('"') || before.ends_with('\'')) {
            return;
        }
        const auto lead =
            text::lower(text::trim(text_.substr(answer_start_, start - answer_start_)));
        const bool may_be_citation = fence_ == rank::none && value[0] == '[' &&
                                     value.find_first_of("\"[{", 1) == std::string_view::npos;
        open_ = {value, !may_be_citation && text::is_one_of(lead, {"", "```", "```json"})};
    }

    void take_closed(std::size_t start, std::string_view json_text) {
        auto after = rest();
        if (fence_ == rank::none && detail::is_quoted(stretch_before(start), after)) {
            return;
        }
        auto reading = text::read_json(json_text);
        const rank place = fence_ != rank::none ? fence_ : rank_in_prose(start, json_text, reading);
        const bool piece = around_.holds_piece(stretch_before(start), text_[at_ - 1], after);
        at_ = text_.size() - after.size();
        if (place < best_ && takes_back_answer(start, reading)) {
            problem_ = problem_.empty() ? several_values : problem_;
        }
        const bool is_mention =
            place == rank::aside && author_ == text_author::model && reading.value &&
            (*reading.value == json::object() || *reading.value == json::array()) &&
            !is_introduced(start);
        const std::string_view flaw = is_mention ? only_mentioned : "";
        offer(place, std::move(reading), std::string(piece ? broken_around : flaw));
    }

    /// A model may correct itself after its fence. Only a value of the same sort can be that, so
    /// the citation `[1]` is no rival to an object or to a list of words.
    bool takes_back_answer(std::size_t start, const text::json_reading& reading) const {
        if (author_ != text_author::model || !reading.value ||
            reading.value->kind() != value_.kind() || text::is_word(text_[start - 1]) ||
            text_.substr(start).starts_with("[ ]")) {
            return false;
        }
        const auto earlier = text::json_view(value_).first();
        const auto later = text::json_view(*reading.value).first();
        return *reading.value != value_ && (!earlier || !later.number() || earlier.number());
    }

    /// Whether a colon stands before the value, apart from spaces and the marks of code.
    bool is_introduced(std::size_t start) const {
        const auto before = text_.substr(0, start);
        const auto last = before.find_last_not_of(" \t`*");
        return last == std::string_view::npos || before[last] == ':';
    }

    /// Within a sentence, `[1]` is a citation, `[ ]` a check box and `int[]` a type, while
    /// `[2, 3]` may be a citation or the answer.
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
        if ((start > 0 && text::is_word(text_[start - 1])) ||
            text_.substr(start).starts_with("[ ]")) {
            return rank::none;
        }
        const bool citation = reading.value && reading.value->is_array() &&
                              reading.value->get_array().size() == 1 &&
                              reading.value->get_array()[0].is_int64();
        const bool introduced = before != std::string_view::npos && text_[before] == ':';
        return citation && !introduced ? rank::none : rank::aside;
    }

    void offer(rank place, text::json_reading reading, std::string flaw) {
        if (place < best_ || place == rank::none) {
            return;
        }
        stretch_competes_ = true;
        const bool first = place > std::exchange(best_, place);
        if (first) {
            problem_.clear();
        }
        if (!problem_.empty()) {
            return;
        }
        if (!reading.value) {
            problem_ = text::concat("The response is not valid JSON: ", reading.error, ".");
        } else if (!flaw.empty()) {
            problem_ = std::move(flaw);
        } else if (first) {
            value_ = std::move(*reading.value);
        } else if (value_ != *reading.value) {
            problem_ = several_values;
        }
    }

    std::string_view text_;
    text_author author_;
    std::size_t at_ = 0;
    std::size_t stretch_start_ = 0;
    detail::json_surroundings around_;
    bool stretch_competes_ = false; // It has a candidate of the best rank.
    bool answer_announced_ = false;
    std::size_t answer_start_ = 0;         // After the last reasoning.
    static constexpr int most_drafts = 16; // Each unclosed one is read to the text's end.
    int drafts_left_ = most_drafts;
    std::optional<detail::open_value> open_;
    rank fence_ = rank::none;
    rank best_ = rank::none;
    json::value value_;
    std::string problem_; // With the candidates of the best rank.
    std::string fatal_;
};

std::string_view without_margins(std::string_view text) {
    return text::trim(
        text.substr(text.starts_with(text::byte_order_mark) ? text::byte_order_mark.size() : 0));
}

} // namespace

std::optional<detail::open_value> detail::find_open_value(std::string_view text) {
    return answer_finder(without_margins(text), text_author::model).open_value();
}

outcome<json::value> extract_json(std::string_view text) {
    return extract_json(text, text_author::model);
}

outcome<json::value> extract_json(std::string_view text, text_author author,
                                  std::string_view question) {
    if (text.size() > max_extracted_text_size) {
        return unusable("The response is longer than the limit of 32 MiB.");
    }
    text = without_margins(text);
    if (text.empty()) {
        return unusable("The response is empty. Reply with a JSON value.");
    }
    auto whole = text::read_json(text).value;
    outcome<json::value> found = whole ? std::move(*whole) : answer_finder(text, author).run();
    if (found && author == text_author::model && detail::may_be_garbled(text)) {
        if (const std::string complaint = detail::garbled_text_in(*found, question);
            !complaint.empty()) {
            return unusable(complaint);
        }
    }
    return found;
}

} // namespace reprise
