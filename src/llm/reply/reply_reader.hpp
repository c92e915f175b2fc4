// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/event_stream.hpp"
#include "llm/protocols/protocol.hpp"
#include "llm/reply/finish_reasons.hpp"
#include "llm/reply/stream_watch.hpp"

namespace reprise::detail {

/// Turns the bytes of one reply, streamed or not, into an answer or a failure. It does no I/O.
class reply_reader {
public:
    /// Both arguments must outlive it; `on_text` may be empty.
    reply_reader(const endpoint& from, const std::function<void(std::string_view)>& on_text);

    /// These keys, in place of the endpoint's.
    void hide_instead(secret keys) { own_keys_ = std::move(keys); }

    /// Gives up a stream that `watch` finds doomed.
    void watch_with(stream_watch watch) { watch_.emplace(std::move(watch)); }

    /// Takes an answer of so many tokens for one that was cut, if the server gives no finish
    /// reason;
    /// with `always`, whatever it says.
    void suspect_cut_at(std::int64_t tokens, bool always) noexcept {
        limit_ = tokens;
        distrusts_reason_ = always;
    }

    /// Takes what has come of an event stream out of the body. Other bodies are left to `finish`.
    http::reading read_some(http::response& reply);

    /// The reply has ended. If the server offers the rest of the answer, this returns the token to
    /// ask for it with, and the reader is ready for that reply. If not, `finish` comes next.
    std::string take_continuation(http::response& reply);

    /// The last reply has ended. A `truncated` failure still lacks the advice of
    /// `complete_failure`.
    backend_reply finish(http::response& reply, wall_time now);

    /// What the provider has counted so far.
    token_usage usage() const noexcept {
        return token_usage(of_earlier_parts_) += draft_.reply.usage;
    }

    /// The connection failed first.
    backend_reply interrupted(failure cause);

private:
    const secret& keys() const noexcept { return own_keys_ ? *own_keys_ : from_->key; }
    void finish_turn();
    void read_event(std::string_view data);
    void read_error_event(std::string_view data);
    void read_whole(const http::response& reply);
    void read_to_end(http::response& reply);
    answer_ending ending() const;
    bool is_whole() const;
    void pass_text_on(bool all);
    std::optional<failure> verdict(const http::response& reply, wall_time now) const;
    backend_reply conclude(std::optional<failure> error);

    const endpoint* from_;
    const std::function<void(std::string_view)>* on_text_;
    http::event_stream events_;
    reply_draft draft_;
    std::string unreadable_; // Why a body or an event could not be read.
    bool ended_ = false;
    bool streamed_ = false;
    bool ends_within_event_ = false;
    token_usage of_earlier_parts_;
    std::size_t passed_on_ = 0;
    std::string held_back_;
    std::int64_t limit_ = INT64_MAX;
    bool distrusts_reason_ = false;
    std::optional<secret> own_keys_;
    std::optional<stream_watch> watch_;
    std::optional<std::string> doom_;
};

} // namespace reprise::detail
