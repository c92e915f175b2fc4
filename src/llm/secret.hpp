// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// API keys, to be kept out of whatever comes back from a server or a command.
///
/// A key of fewer than 8 characters is a placeholder for a local server. Hiding it would only
/// corrupt answers, so it is left alone.
class secret {
public:
    explicit secret(std::string key = {});

    /// One more, such as a gateway's.
    void add(std::string key);

    /// Replaces the keys in `text`.
    void hide_in(std::string& text) const;

    /// How many bytes at the end of `text` may be the start of a key, and must be held back until
    /// more has come.
    std::size_t unsettled_length(std::string_view text) const noexcept;

    /// Without the placeholders.
    const std::vector<std::string>& values() const noexcept { return keys_; }

private:
    std::vector<std::string> keys_;
};

} // namespace reprise::detail
