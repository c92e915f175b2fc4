// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include <memory>
#include <string>
#include <string_view>

namespace reprise {

/// The result of a search.
enum class match : std::uint8_t {
    no,
    yes,
    too_costly, ///< The search was given up: it backtracked past its limit, or took a second.
};

/// A PCRE2 regular expression over UTF-8. Cheap to copy, and thread-safe.
class pattern {
public:
    /// Throws `std::invalid_argument` with the place and the cause.
    explicit pattern(std::string expression);

    /// Reads the ECMAScript dialect, as JSON Schema does.
    static pattern ecmascript(std::string expression);

    /// Looks for a match anywhere in `text`.
    match search(std::string_view text) const;

    /// Whether the failure's message matches, so that a pattern can go to `retry_policy::retry_on`.
    bool operator()(const failure& error) const { return search(error.message) == match::yes; }

    /// As it was given.
    const std::string& expression() const noexcept;

private:
    pattern(std::string expression, bool is_ecmascript);

    struct compiled;
    std::shared_ptr<const compiled> compiled_;
};

} // namespace reprise
