// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <cstdint>
#include <memory>
#include <string>

namespace reprise {

/// A nameless temporary file that holds the body of a batch or its results.
///
/// Its I/O runs on a thread of its own, so the caller's executor never waits for the disk. Make one
/// call at a time. Errors are thrown as `std::system_error`; after one, or after a cancellation,
/// the content is unknown until `clear`.
class batch_spool {
public:
    /// The file is made on first use, in `directory` or else the system's temporary one.
    explicit batch_spool(std::string directory = {});
    ~batch_spool();

    asio::awaitable<void> append(std::string bytes);

    /// A piece that starts at `offset`; empty only at the end.
    asio::awaitable<std::string> read(std::uint64_t offset);

    asio::awaitable<void> clear();

    std::uint64_t size() const noexcept { return size_; }

private:
    class file;
    std::unique_ptr<file> file_;
    std::uint64_t size_ = 0;
};

} // namespace reprise
