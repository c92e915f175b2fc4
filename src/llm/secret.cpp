// SPDX-License-Identifier: BSL-1.0

#include "llm/secret.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {

secret::secret(std::string key) {
    add(std::move(key));
}

void secret::add(std::string key) {
    if (key.size() >= 8) {
        keys_.push_back(std::move(key));
    }
}

void secret::hide_in(std::string& text) const {
    for (const auto& key : keys_) {
        if (text::contains(text, key)) {
            text = text::replace_all(text, key, "[redacted]");
        }
    }
}

std::size_t secret::unsettled_length(std::string_view text) const noexcept {
    std::size_t longest = 0;
    for (const std::string_view key : keys_) {
        for (auto length = std::min(key.size() - 1, text.size()); length > longest; --length) {
            longest = text.ends_with(key.substr(0, length)) ? length : longest;
        }
    }
    return longest;
}

} // namespace reprise::detail
