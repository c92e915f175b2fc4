// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/message.hpp"

#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/message.hpp>
#include <boost/beast/http/parser.hpp>

#include <array>

/// Between Beast's messages and ours, which spare the other modules its headers.
namespace reprise::http {

namespace beast = boost::beast;

/// All that comes before the body. `message` must have passed `check_head`. Writing it as text, and
/// not with Beast's serializer, saves nearly a tenth of a call's CPU.
/// `proxy` is the one that forwards the request, if any.
std::string head_of(const request& message, const url* proxy);

/// Asks `proxy` for a tunnel to `target`.
std::string connect_request(const url& proxy, const origin& target);

/// The parser of one reply after another, which passes over interim ones.
class reply_parser {
public:
    using beast_parser = beast::http::response_parser<beast::http::buffer_body>;

    /// A `whole` reply is parsed as far as it has come; any other, one piece for each read, so that
    /// no read waits for more with a piece in hand.
    void start(std::uint64_t max_body_size, bool whole);

    /// What the next read takes.
    beast_parser& for_reading();

    /// Moves what that read gave into `reply`.
    void hand_over(response& reply);

    /// The server closed without TLS's farewell, which ends a body of no stated length too.
    void end_of_input();

    bool has_heard() const noexcept { return heard_; }
    bool has_header() const noexcept { return has_header_; }
    bool is_done() const noexcept { return has_header_ && parser_->is_done(); }
    bool keeps_alive() const noexcept { return is_done() && parser_->keep_alive(); }

private:
    void renew();

    std::optional<beast_parser> parser_;
    std::uint64_t max_body_size_ = 0;
    bool whole_ = false;
    bool heard_ = false;
    bool has_header_ = false;
    std::array<char, std::size_t{16} * 1024> piece_{};
};

} // namespace reprise::http
