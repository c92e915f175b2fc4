// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>

namespace reprise::detail {

/// An API key, to be kept out of whatever comes back from a server or a command.
///
/// A key of fewer than 8 characters is a placeholder for a local server. Hiding it would only
/// corrupt answers, so it is left alone.
class secret {
public:
    explicit secret(std::string key = {});

    /// Replaces the key in `text`.
    void hide_in(std::string& text) const;

    /// How many bytes at the end of `text` may be the start of the key, and must be held back until
    /// more has come.
    std::size_t unsettled_length(std::string_view text) const noexcept;

    /// Empty for a placeholder.
    const std::string& value() const noexcept { return key_; }

private:
    std::string key_;
};

} // namespace reprise::detail
