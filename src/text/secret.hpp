// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace reprise::detail {

/// What stands where a secret was.
inline constexpr std::string_view redaction_mark = "[redacted]";

/// Keys and passwords, to be kept out of whatever comes back from a server or a command.
///
/// A key of fewer than 8 characters is a placeholder for a local server. Hiding it would only
/// corrupt answers, so it is left alone.
class secret {
public:
    static constexpr std::size_t least_size = 8;

    explicit secret(std::string key = {});

    /// One more, such as a gateway's.
    void add(std::string key);

    /// Replaces the keys in `text`, also where JSON's or a URL's escapes spell them. Returns
    /// whether there were any.
    bool hide_in(std::string& text) const;

    /// How many bytes at the end of `text` may be the start of a key, and must be held back until
    /// more has come.
    std::size_t unsettled_length(std::string_view text) const;

    /// Without the placeholders, and the longest first.
    const std::vector<std::string>& values() const noexcept { return keys_; }

private:
    std::vector<std::string> keys_;
};

} // namespace reprise::detail
