// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace reprise::http {

/// Splits server-sent events out of bytes that arrive in any pieces. Event names are dropped: every
/// provider repeats them in the data.
class event_stream {
public:
    using handler = std::function<void(std::string_view data)>;

    explicit event_stream(handler on_event) : on_event_(std::move(on_event)) {}

    void feed(std::string_view bytes);

    /// The stream ended in good order: an event that lacks only its blank line is delivered.
    void finish();

private:
    void take_line();
    void dispatch();

    handler on_event_;
    std::string line_;
    std::string data_;
    bool after_carriage_return_ = false;
    bool first_line_ = true;
};

} // namespace reprise::http
