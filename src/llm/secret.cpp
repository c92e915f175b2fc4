// SPDX-License-Identifier: BSL-1.0

#include "llm/secret.hpp"

#include "text/ascii.hpp"

namespace reprise::detail {

secret::secret(std::string key) : key_(key.size() >= 8 ? std::move(key) : std::string()) {}

void secret::hide_in(std::string& text) const {
    if (!key_.empty() && text::contains(text, key_)) {
        text = text::replace_all(text, key_, "[redacted]");
    }
}

std::size_t secret::unsettled_length(std::string_view text) const noexcept {
    for (std::size_t length = std::min(key_.size(), text.size()); length > 0; --length) {
        if (length < key_.size() && text.ends_with(std::string_view(key_).substr(0, length))) {
            return length;
        }
    }
    return 0;
}

} // namespace reprise::detail
