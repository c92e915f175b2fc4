// SPDX-License-Identifier: BSL-1.0

#include "http/message.hpp"

namespace reprise::http {

outcome<void> check_head(const request& message) {
    constexpr std::size_t max_field_size = 65'000; // More than servers take.
    const auto is_control = [](char c) {
        return (static_cast<unsigned char>(c) < 0x20 && c != '\t') || c == 0x7F;
    };
    if (std::ranges::any_of(message.target,
                            [&](char c) { return is_control(c) || text::is_space(c); })) {
        return failure(failure_kind::bad_request, "the URL holds a space or a control character");
    }
    for (const auto& [name, value] : message.headers) {
        if (name.empty() || !std::ranges::all_of(name, [](char c) {
                return text::is_word(c) || c == '-' || c == '.';
            })) {
            return failure(failure_kind::bad_request,
                           "a header's name holds more than letters, digits and hyphens");
        }
        if (std::ranges::any_of(value, is_control)) {
            return failure(
                failure_kind::bad_request,
                text::concat("the header ", name, " holds a line break or a control character"));
        }
        if (name.size() + value.size() > max_field_size) {
            return failure(failure_kind::bad_request,
                           text::concat("a header is longer than the limit of ",
                                        std::to_string(max_field_size), " bytes"));
        }
    }
    return {};
}

} // namespace reprise::http
