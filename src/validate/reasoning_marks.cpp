// SPDX-License-Identifier: BSL-1.0

#include "validate/reasoning_marks.hpp"

#include "text/ascii.hpp"

#include <array>

namespace reprise::detail {
namespace {

using mark_role = reasoning_mark::role;

struct mark_pair {
    std::string_view opening;
    std::string_view closing;
};

constexpr std::array<mark_pair, 6> mark_pairs{
    {{"\xE2\x97\x81think\xE2\x96\xB7", "\xE2\x97\x81/think\xE2\x96\xB7"},
     {"<|channel>thought", "<channel|>"},
     {"[THINK]", "[/THINK]"},
     {"[think]", "[/think]"},
     {"<|begin_of_thought|>", "<|end_of_thought|>"},
     {"<|START_THINKING|>", "<|END_THINKING|>"}}};

constexpr std::string_view channel_mark = "<|channel|>";
constexpr std::string_view bare_final_channel = "assistantfinal"; // Less its special tokens.
constexpr std::string_view first_bytes = "<[a\xE2";
constexpr std::array<std::string_view, 3> turn_ends{"<|end|>", "<|return|>", "<|call|>"};

/// The name in `think>` or `seed:think>`, if that starts `inside` and is a tag of reasoning.
std::string_view reasoning_tag_name(std::string_view inside) {
    constexpr std::size_t longest_name = 40;
    const auto end = inside.substr(0, longest_name).find('>');
    const auto name = inside.substr(0, end == std::string_view::npos ? 0 : end);
    const bool known =
        std::ranges::none_of(name,
                             [](char c) { return text::is_space(c) || c == '<' || c == '/'; }) &&
        text::is_one_of(text::lower(name.substr(name.rfind(':') + 1)),
                        {"think", "thinking", "thought", "thoughts", "reasoning", "reflection",
                         "scratchpad", "analysis"});
    return known ? name : std::string_view();
}

/// The length of the header of gpt-oss's final channel, if that starts `text`.
std::size_t final_channel_length(std::string_view text) {
    std::size_t at = 0;
    const auto take = [&](std::string_view word) {
        const auto start = std::min(text.substr(0, at + 4).find_first_not_of(' ', at), text.size());
        const bool found = text.substr(start).starts_with(word);
        at = found ? start + word.size() : at;
        return found;
    };
    if (!text.starts_with(channel_mark) || !take(channel_mark) || !take("final")) {
        return 0;
    }
    take("<|constrain|>");
    static_cast<void>(take("json") || take("JSON"));
    take("<|message|>");
    return at;
}

/// Any other channel lasts until its message ends, or the next channel begins.
reasoning_mark other_channel(std::string_view text) {
    for (auto at = text.find("<|", 1); at != std::string_view::npos; at = text.find("<|", at + 1)) {
        const auto rest = text.substr(at);
        const auto* end =
            std::ranges::find_if(turn_ends, [&](auto mark) { return rest.starts_with(mark); });
        if (end != turn_ends.end() || rest.starts_with(channel_mark)) {
            return {mark_role::whole, at + (end != turn_ends.end() ? end->size() : 0)};
        }
    }
    return {mark_role::unclosed, text.size()};
}

reasoning_mark closed_by(std::string_view text, std::string_view closing) {
    const auto end = text.find(closing);
    return end == std::string_view::npos ? reasoning_mark{mark_role::unclosed, text.size()}
                                         : reasoning_mark{mark_role::whole, end + closing.size()};
}

std::optional<reasoning_mark> ending_mark_at(std::string_view text) {
    for (const auto& pair : mark_pairs) {
        if (text.starts_with(pair.closing)) {
            return reasoning_mark{mark_role::closing, pair.closing.size()};
        }
    }
    if (text.starts_with(bare_final_channel)) {
        return reasoning_mark{mark_role::answer, bare_final_channel.size()};
    }
    if (const auto length = final_channel_length(text)) {
        return reasoning_mark{mark_role::answer, length};
    }
    const auto name = reasoning_tag_name(text.starts_with("</") ? text.substr(2) : "");
    return name.empty() ? std::nullopt
                        : std::optional(reasoning_mark{mark_role::closing, name.size() + 3});
}

} // namespace

std::optional<reasoning_mark> reasoning_mark_at(std::string_view text) {
    if (text.empty() || first_bytes.find(text[0]) == std::string_view::npos) {
        return std::nullopt;
    }
    if (const auto ending = ending_mark_at(text)) {
        return ending;
    }
    for (const auto& pair : mark_pairs) {
        if (text.starts_with(pair.opening)) {
            return closed_by(text, pair.closing);
        }
    }
    if (text.starts_with(channel_mark)) {
        return other_channel(text);
    }
    const auto name = reasoning_tag_name(text.starts_with('<') ? text.substr(1) : "");
    return name.empty() ? std::nullopt
                        : std::optional(closed_by(text, text::concat("</", name, ">")));
}

std::size_t find_end_of_reasoning(std::string_view text, std::size_t from) {
    auto at = text.find_first_of(first_bytes, from);
    while (at != std::string_view::npos && !ending_mark_at(text.substr(at))) {
        at = text.find_first_of(first_bytes, at + 1);
    }
    return at;
}

std::string_view after_reasoning(std::string_view answer, std::string_view question) {
    const auto is_quoted = [&](std::string_view rest) {
        return text::contains(
            question, rest.substr(0, std::min(rest.find_first_of(">]"), std::size_t{11}) + 1));
    };
    std::string_view rest = text::trim(answer);
    // Some servers put the opening mark in the prompt, and then the first mark is an end.
    auto at = rest.find_first_of(first_bytes);
    while (at != std::string_view::npos && !reasoning_mark_at(rest.substr(at))) {
        at = rest.find_first_of(first_bytes, at + 1);
    }
    if (at == std::string_view::npos || is_quoted(rest.substr(at))) {
        return answer;
    }
    const bool is_in_code =
        std::ranges::count(rest.substr(0, at), '`') % 2 == 1 || rest.starts_with('{');
    if (at > 0 && (is_in_code || !ending_mark_at(rest.substr(at)))) {
        return answer;
    }
    rest.remove_prefix(at);
    constexpr std::string_view next_message = "<|start|>assistant";
    for (auto mark = reasoning_mark_at(rest); mark && !is_quoted(rest);
         mark = reasoning_mark_at(rest)) {
        rest = text::trim(rest.substr(mark->length));
        rest.remove_prefix(rest.starts_with(next_message) ? next_message.size() : 0);
    }
    return without_end_of_turn(rest);
}

std::string_view without_end_of_turn(std::string_view text) {
    for (const auto mark : turn_ends) {
        text.remove_suffix(text.ends_with(mark) ? mark.size() : 0);
    }
    return text;
}

} // namespace reprise::detail
