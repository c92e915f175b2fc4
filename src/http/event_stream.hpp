// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace reprise::http {

/// Splits server-sent events out of bytes that arrive in any pieces. Event names are dropped, since
/// every provider repeats them in the data, but for `error`.
class event_stream {
public:
    using handler = std::function<void(std::string_view data)>;

    /// `on_error` gets the events named `error`, and llama.cpp's field of that name.
    explicit event_stream(handler on_event, handler on_error = {})
        : on_event_(std::move(on_event)), on_error_(on_error ? std::move(on_error) : on_event_) {}

    /// From now on each line is an event, as in JSON Lines.
    void take_lines() noexcept { has_lines_ = true; }

    void feed(std::string_view bytes);

    /// The stream ended in good order: an event that lacks only its blank line is delivered.
    void finish();

private:
    void take_line();
    void dispatch();

    handler on_event_;
    handler on_error_;
    std::string line_;
    std::string data_;
    bool after_carriage_return_ = false;
    bool is_error_ = false;
    bool first_line_ = true;
    bool has_lines_ = false;
};

} // namespace reprise::http
