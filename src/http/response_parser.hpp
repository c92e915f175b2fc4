// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/outcome.hpp>

#include "http/message.hpp"

#include <memory>

namespace reprise::http {

/// Reads one HTTP/1.1 response from bytes as they come, on Beast's parser.
class response_parser {
public:
    /// `bodiless` is for the reply to CONNECT.
    response_parser(response& into, std::size_t max_body_size, bool bodiless = false);
    ~response_parser();

    outcome<void> feed(std::string_view bytes);

    /// The server closed the connection, which ends a body of no stated length.
    void end_of_input();

    bool has_header() const noexcept;
    bool is_done() const noexcept;

    /// Whether the connection can carry another request.
    bool keeps_alive() const noexcept;

private:
    class beast_parser;

    response* into_;
    std::size_t max_body_size_;
    std::unique_ptr<beast_parser> parser_;
    std::string unparsed_;
};

/// The request line and the headers. Fails if any of them could break out of its line.
outcome<std::string> serialize_head(const request& message, std::size_t content_length);

} // namespace reprise::http
