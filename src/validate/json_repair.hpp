// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise::detail {

/// A bracketed value, rewritten as strictly as its mistakes allow. It may still be invalid.
struct repaired_json {
    enum class ending : std::uint8_t {
        closed,  ///< The opening bracket was matched.
        stopped, ///< Something came first that shows it was not: a fence, or a parenthesis.
        cut_off, ///< The text ended first.
        too_deep,
    };

    std::string text;
    std::size_t length = 0; ///< Of the original.
    ending end = ending::cut_off;

    /// Where in `text` the string starts that was cut off, which has been given a last quote.
    std::size_t open_string = std::string::npos;
};

/// Rewrites the array or object that starts `text`, in one pass.
repaired_json repair_json(std::string_view text);

/// The length of the comment that starts `text`, or zero.
std::size_t comment_length(std::string_view text) noexcept;

} // namespace reprise::detail
