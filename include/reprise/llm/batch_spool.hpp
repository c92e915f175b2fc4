// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <cstdint>
#include <memory>
#include <string>

namespace reprise {

/// A nameless temporary file that holds the body of a batch or its results.
///
/// Make one call at a time. After an error or a cancellation, the content is unknown until `clear`.
///
/// - Ownership: a call holds its arguments, and the spool must outlive it.
/// - Executor: the I/O runs on a thread of the spool's own, and a call resumes on the caller's.
/// - Errors: `std::system_error`.
/// - Cancellation: a call leaves as `operation_aborted` at once.
class batch_spool {
public:
    /// The file is made on first use, in `directory` or else the system's temporary one.
    explicit batch_spool(std::string directory = {});

    /// Blocks until the I/O in flight has ended.
    ~batch_spool();

    /// Adds bytes at the end.
    asio::awaitable<void> append(std::string bytes);

    /// A piece that starts at `offset`; empty only at the end.
    asio::awaitable<std::string> read(std::uint64_t offset);

    /// Empties it.
    asio::awaitable<void> clear();

    /// In bytes.
    std::uint64_t size() const noexcept { return size_; }

private:
    class file;
    std::unique_ptr<file> file_;
    std::uint64_t size_ = 0;
};

} // namespace reprise
