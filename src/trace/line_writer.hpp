// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <condition_variable>
#include <iosfwd>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

namespace reprise::detail {

/// Writes lines to a stream from a thread of its own, in order and in groups.
class line_writer {
public:
    explicit line_writer(std::ostream& out);
    ~line_writer();

    /// Blocks only while the backlog is at its limit.
    void write(std::string_view line);

    /// Waits for the backlog. Returns false if anything could not be written.
    bool flush();

private:
    void drain();

    std::ostream* out_;
    std::mutex mutex_;
    std::condition_variable changed_;
    std::string backlog_;
    bool writing_ = false;
    bool failed_ = false;
    bool closing_ = false;
    std::thread thread_;
};

} // namespace reprise::detail
