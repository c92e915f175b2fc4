// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <boost/json/monotonic_resource.hpp>

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace reprise::text {

/// Users' and models' JSON may nest this deep.
inline constexpr std::size_t max_json_depth = 128;

/// Starts the string that stands for an integer beyond 64 bits.
inline constexpr std::string_view big_integer_mark = "\xEF\xB7\x90";

/// What becomes of the escape of half a surrogate pair, which is JSON but is no character.
enum class lone_surrogate : std::uint8_t {
    replaced, ///< By U+FFFD.
    marked,   ///< For `join_surrogates`.
};

struct json_syntax {
    bool comments_and_trailing_commas = false;
    std::size_t max_depth = max_json_depth;
};

/// A value, or where and why there is none.
struct json_reading {
    std::optional<json::value> value;
    std::string error;
    std::size_t offset = 0;
};

/// Reads one value that is the whole of `text`, losing nothing: doubles are correctly rounded, big
/// integers keep their digits, and a key that is repeated with another value is an error.
json_reading read_json(std::string_view text, json_syntax syntax = {},
                       const json::storage_ptr& memory = {});

/// Reads what a server or an agent sent, which may have cut its text between two surrogates.
json_reading read_sent_json(std::string_view text, lone_surrogate halves = lone_surrogate::replaced,
                            const json::storage_ptr& memory = {});

/// Memory on the stack for a value that is read and thrown away. What outlives it must be assigned,
/// or taken with `json_view::copy`: a value that is constructed from another shares its memory.
class json_arena { // NOLINT(*-member-init): the space is written before it is read.
public:
    json::storage_ptr memory() noexcept { return &resource_; }

private:
    std::array<unsigned char, 4096> space_;
    json::monotonic_resource resource_{space_.data(), space_.size()};
};

/// The value of an integer or decimal literal, by the same rules.
std::optional<json::value> read_json_number(std::string_view literal);

} // namespace reprise::text
