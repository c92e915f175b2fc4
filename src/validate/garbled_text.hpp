// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <string>
#include <string_view>

namespace reprise::detail {

/// Whether a model's answer has a backslash or a NUL. Without one, none of its text is garbled.
inline bool may_be_garbled(std::string_view answer) noexcept {
    return answer.find('\\') != std::string_view::npos ||
           answer.find('\0') != std::string_view::npos;
}

/// The complaint about a string in `value` whose escapes do not say what its model meant, as in
/// `"3 \times 4"`; empty if there is none. Text that `question` holds too is taken as meant.
std::string garbled_text_in(const json::value& value, std::string_view question);

} // namespace reprise::detail
