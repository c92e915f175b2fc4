// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <optional>
#include <string_view>

/// The marks by which models set their reasoning apart from their answer.
namespace reprise::detail {

struct reasoning_mark {
    enum class role : std::uint8_t {
        whole,    ///< An opening mark, the reasoning, and its end.
        unclosed, ///< An opening mark, and all the rest.
        closing,  ///< An end alone: the opening mark was in the prompt.
        answer,   ///< What comes next is the answer.
    };

    role is = role::whole;
    std::size_t length = 0;
};

/// The mark that starts `text`, if one does.
std::optional<reasoning_mark> reasoning_mark_at(std::string_view text);

/// Where the first `closing` or `answer` mark from `from` on starts, or `npos`.
std::size_t find_end_of_reasoning(std::string_view text, std::size_t from);

/// What follows the reasoning with which an answer starts. A mark that `question` holds was asked
/// for, or is quoted, and so stays.
std::string_view after_reasoning(std::string_view answer, std::string_view question);

/// `text` less a token that only ends the model's turn.
std::string_view without_end_of_turn(std::string_view text);

} // namespace reprise::detail
