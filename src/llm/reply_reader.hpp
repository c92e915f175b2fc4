// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/event_stream.hpp"
#include "llm/protocol.hpp"

namespace reprise::detail {

/// Turns the bytes of one reply, streamed or not, into an answer or a failure. It does no I/O.
class reply_reader {
public:
    /// Both arguments must outlive it; `on_text` may be empty.
    reply_reader(const endpoint& from, const std::function<void(std::string_view)>& on_text);

    /// Takes what has come of an event stream out of the body. Other bodies are left to `finish`.
    http::reading read_some(http::response& reply);

    /// The reply has ended.
    backend_reply finish(http::response& reply, wall_time now);

    /// The connection failed first.
    backend_reply interrupted(failure cause);

private:
    void read_event(std::string_view data);
    void read_whole(const http::response& reply);
    void pass_text_on(bool all);
    std::optional<failure> verdict(const http::response& reply, wall_time now) const;
    backend_reply conclude(std::optional<failure> error);

    const endpoint* from_;
    const std::function<void(std::string_view)>* on_text_;
    http::event_stream events_;
    reply_draft draft_;
    std::string unreadable_; // Why a body or an event could not be read.
    std::size_t passed_on_ = 0;
    std::string held_back_;
};

} // namespace reprise::detail
