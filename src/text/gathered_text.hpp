// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <boost/config.hpp>

#include <array>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

namespace reprise::text {

/// Gathers short pieces on their way into a string, where each append would be a call.
class gathered_text {
public:
    explicit gathered_text(std::string& out) noexcept : out_(&out) {} // NOLINT(*-member-init)

    /// Inlined, a literal is a few stores.
    BOOST_FORCEINLINE gathered_text& operator<<(std::string_view piece) {
        if (piece.size() > held_.size() - size_) {
            pass_on(piece);
        } else if (!piece.empty()) {
            std::memcpy(held_.data() + size_, piece.data(), piece.size());
            size_ += piece.size();
        }
        return *this;
    }

    /// Until this, the string may lack the last pieces.
    std::string& flush() { return out_->append(held_.data(), std::exchange(size_, 0)); }

private:
    BOOST_NOINLINE void pass_on(std::string_view piece) { flush() += piece; }

    std::string* out_;
    std::size_t size_ = 0;
    std::array<char, 1024> held_;
};

} // namespace reprise::text
