// SPDX-License-Identifier: BSL-1.0

#include "store/failure_cause.hpp"

#include "retry/failure/failure_facts.hpp"
#include "text/ascii.hpp"
#include "text/utf8.hpp"

namespace reprise::detail {
namespace {

/// Whole words only, so that an item called `a` leaves the rest of the message alone.
std::string without_item_id(std::string message, std::string_view id) {
    for (auto at = id.empty() ? std::string::npos : message.find(id); at != std::string::npos;
         at = message.find(id, at + 1)) {
        const auto end = at + id.size();
        if ((at == 0 || !text::is_alpha(message[at - 1])) &&
            (end == message.size() || !text::is_alpha(message[end]))) {
            message.replace(at, id.size(), "0");
        }
    }
    return message;
}

} // namespace

std::string describe_cause(std::string_view step, const failure& error, std::string_view item_id) {
    // Those leave out the values, which differ from item to item.
    const std::string problems = problems_of_fields(error);
    const std::string message = without_item_id(
        text::printable(text::clip(problems.empty() ? error.message : problems, 4000)), item_id);
    const auto in_word = [](char c) { return text::is_word(c) || c == '-'; };
    std::string shape;
    for (auto at = message.begin(); at != message.end();) {
        const auto end = in_word(*at) ? std::find_if_not(at, message.end(), in_word) : at + 1;
        if (std::any_of(at, end, text::is_digit)) {
            // 1.5, 10:02:03 and 1,000 are one number each.
            if (shape.ends_with("#.") || shape.ends_with("#:") || shape.ends_with("#,")) {
                shape.pop_back();
            } else {
                shape += '#';
            }
        } else if (*at != ' ' || !shape.ends_with(' ')) {
            shape.append(at, end);
        }
        at = end;
    }
    // A command's last words say most about why it failed.
    if (code_of_error_type(error.error_type()) == failure_code::command_exit &&
        text::contains(error.message, "\n")) {
        const failure last_line(error.kind, error.message.substr(error.message.rfind('\n') + 1));
        if (std::ranges::any_of(last_line.message, text::is_alpha) &&
            !last_line.message.starts_with("Node.js v")) {
            return describe_cause(step, last_line, item_id);
        }
    }
    return text::concat(step, ": ", to_string(error.kind), ": ", text::clip(shape, 300));
}

std::string stable_hash(std::string_view text) {
    std::uint64_t hash = 0xCBF29CE484222325U;
    for (const char c : text) {
        hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3U;
    }
    return text::hex_digits(hash);
}

} // namespace reprise::detail
