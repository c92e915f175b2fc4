// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/terminal_text.hpp>

#include <ostream>

namespace runner {

/// While it lives, all that is written to a stream has its control characters escaped.
///
/// The runner puts it on `std::cerr`. The progress bar and `reprise retry`, which must write such
/// characters, use `std::clog`.
class escaping_stream final : private std::streambuf {
public:
    explicit escaping_stream(std::ostream& stream) : stream_(&stream), below_(stream.rdbuf(this)) {}
    escaping_stream(const escaping_stream&) = delete;
    escaping_stream& operator=(const escaping_stream&) = delete;
    ~escaping_stream() override { stream_->rdbuf(below_); }

private:
    std::streamsize xsputn(const char* text, std::streamsize size) override {
        const std::string shown = reprise::escape_controls({text, static_cast<std::size_t>(size)});
        return below_->sputn(shown.data(), std::ssize(shown)) == std::ssize(shown) ? size : 0;
    }

    int_type overflow(int_type one) override {
        const char character = traits_type::to_char_type(one);
        return xsputn(&character, 1) == 1 ? one : traits_type::eof();
    }

    int sync() override { return below_->pubsync(); }

    std::ostream* stream_;
    std::streambuf* below_;
};

} // namespace runner
