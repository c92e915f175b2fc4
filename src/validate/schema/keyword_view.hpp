// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/json/json_view.hpp"

namespace reprise::detail {

/// A schema's keywords. Most of those that are asked for are absent, and one bit for each that is
/// there spares nearly all of those searches.
class keyword_view {
public:
    explicit keyword_view(const json::object& schema) noexcept : schema_(&schema) {
        for (const auto& member : schema) {
            present_ |= bit_of(member.key());
        }
    }

    /// Inlined, a literal's bit is a constant.
    BOOST_FORCEINLINE text::json_view operator[](std::string_view keyword) const noexcept {
        const json::value* found =
            (present_ & bit_of(keyword)) != 0 ? schema_->if_contains(keyword) : nullptr;
        return found != nullptr ? text::json_view(*found) : text::json_view();
    }

    const json::object& all() const noexcept { return *schema_; }

private:
    static constexpr std::uint64_t bit_of(std::string_view keyword) noexcept {
        const std::size_t first = keyword.empty() ? 0 : static_cast<unsigned char>(keyword.front());
        return std::uint64_t{1} << ((first + (7 * keyword.size())) % 64);
    }

    const json::object* schema_;
    std::uint64_t present_ = 0;
};

} // namespace reprise::detail
