// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>
#include <reprise/retry/outcome.hpp>

#include "http/url.hpp"
#include "text/ascii.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace reprise::http {

using headers = std::vector<std::pair<std::string, std::string>>;

/// The value of the first header of that name in any letter case, or nothing.
inline std::string_view find_header(const headers& all, std::string_view name) {
    const auto found = std::ranges::find_if(
        all, [&](const auto& header) { return text::equal_ignoring_case(header.first, name); });
    return found == all.end() ? std::string_view() : std::string_view(found->second);
}

struct response {
    int status = 0;
    http::headers headers;
    std::string body;

    std::string_view header(std::string_view name) const { return find_header(headers, name); }
    bool is_success() const noexcept { return status / 100 == 2; }
};

/// What the reader of a streamed body wants next.
enum class reading : std::uint8_t {
    prelude, ///< More; what it waits for has not begun.
    more,
    finished,  ///< It has all that it needs; wait a moment for the end, to keep the connection.
    abandoned, ///< Close the connection.
};

/// The rest of a body that is too large for memory.
struct body_source {
    std::uint64_t size = 0;

    /// Yields some of those bytes, from an offset on.
    std::function<asio::awaitable<std::string>(std::uint64_t)> read;

    std::string ending; ///< Follows them.
};

struct request {
    std::string method = "POST";
    http::origin origin;
    std::string target;
    http::headers headers;
    std::string body;

    /// Whether it may be sent again when a reused connection turns out to be dead. If not, it gets
    /// a fresh connection.
    bool repeatable = true;

    /// Takes the deadlines of a stream.
    bool streamed = false;

    /// How long the caller will wait. It lifts those deadlines of the client that are shorter.
    duration patience{};

    /// The longest time from the first byte of the request until `on_body` is past the prelude.
    std::optional<duration> longest_prelude;

    /// Asked when there is a connection for it, and nothing has been written. If it says no, the
    /// request fails unsent, and the connection is kept.
    std::function<bool()> may_be_sent;

    /// Called as the body arrives. It may take what it has read out of `response::body`.
    std::function<reading(response&)> on_body;

    /// Follows `body`.
    body_source source;

    /// Takes the body of a successful reply piece by piece, and lifts the limit on its size.
    std::function<asio::awaitable<void>(std::string)> body_sink;

    std::uint64_t content_length() const noexcept {
        return body.size() + source.size + source.ending.size();
    }
};

/// Fails if the target or a header could break out of its line.
outcome<void> check_head(const request& message);

} // namespace reprise::http
