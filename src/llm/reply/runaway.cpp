// SPDX-License-Identifier: BSL-1.0

#include "llm/reply/runaway.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {
namespace {

constexpr std::size_t least_rounds = 3;

/// The shortest text that `answer` repeats throughout its last `least_length` bytes, or nothing.
std::string_view repeated_end(std::string_view answer, std::size_t least_length,
                              std::size_t longest_round) {
    for (std::size_t round = 1; round <= longest_round; ++round) {
        const std::size_t length = std::max(round * (least_rounds + 1), least_length);
        if (length > answer.size()) {
            break;
        }
        const auto end = answer.substr(answer.size() - length);
        if (end.starts_with(end.substr(round))) {
            return end.substr(0, round);
        }
    }
    return {};
}

/// If a list ends with one number again and again, or with numbers that go up by one, the items
/// that may be real: those up to the first of them. A list that only counts from 0 or 1 has none.
std::optional<std::string> items_before_counting(std::string_view list) {
    auto items = text::split(list, ',');
    std::ranges::transform(items, items.begin(), text::trim);
    const auto step_to = [&](std::size_t at) {
        const auto from = text::parse_number(items[at - 1]);
        const auto to = text::parse_number(items[at]);
        return from && to ? *to - *from : -1;
    };
    if (items.size() <= least_rounds) {
        return std::nullopt;
    }
    const std::size_t last = items.size() - 2; // The very last may be cut.
    const double step = step_to(last);
    std::size_t first = last;
    while (first > 0 && (step == 0 || step == 1) && step_to(first) == step) {
        --first;
    }
    if (last - first + 1 < least_rounds) {
        return std::nullopt;
    }
    items.resize(first == 0 && step == 1 && text::is_one_of(items[0], {"0", "1"}) ? 0 : first + 1);
    return text::join(items, ", ");
}

/// The key, with its quotes, that `before` ends with; empty if there is none.
std::string_view key_ending(std::string_view before) {
    constexpr std::size_t longest_key = 100;
    before = text::trim(before);
    if (!before.ends_with("\":") || before.size() < 3) {
        return {};
    }
    before.remove_suffix(1);
    const auto start = before.rfind('"', before.size() - 2);
    return start == std::string_view::npos || before.size() - start > longest_key
               ? std::string_view()
               : before.substr(start);
}

} // namespace

bool is_plainly_looping(std::string_view so_far) {
    constexpr std::size_t longest_round = 400;
    const auto round = repeated_end(so_far, 2048, longest_round);
    // Equal items of a list may well be data, such as the zeros of a matrix.
    const bool may_be_items = text::contains(round, ",");
    return !round.empty() && (!may_be_items || !repeated_end(so_far, 8192, longest_round).empty());
}

std::optional<std::string> runaway_complaint(std::string_view answer, bool is_small_model) {
    constexpr std::size_t most_quoted = 200;
    const auto open = answer.find_last_of("[]");
    if (is_small_model && open != std::string_view::npos && answer[open] == '[') {
        const auto key = key_ending(answer.substr(0, open));
        const auto real = items_before_counting(answer.substr(open + 1));
        // A model does as it is told, so the advice must not drop what it had found.
        if (!key.empty() && real && real->size() <= most_quoted) {
            return text::concat("The list ", key,
                                " never ended. If nothing more belongs in it, write ", key, ": [",
                                *real, "].");
        }
    }
    const auto round = repeated_end(answer, 40, 200);
    if (!round.empty() && (is_small_model || std::ranges::any_of(round, text::is_alpha))) {
        return std::string(endless_repetition);
    }
    return std::nullopt;
}

} // namespace reprise::detail
