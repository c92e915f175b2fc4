// SPDX-License-Identifier: BSL-1.0

#include "trace/line_writer.hpp"

#include <ostream>

namespace reprise::detail {

line_writer::line_writer(std::ostream& out) : out_(&out), thread_([this] { drain(); }) {}

line_writer::~line_writer() {
    {
        const std::lock_guard lock(mutex_);
        closing_ = true;
    }
    changed_.notify_all();
    thread_.join();
}

void line_writer::write(std::string_view line) {
    constexpr std::size_t max_backlog = std::size_t{64} << 20U;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return backlog_.size() < max_backlog; });
    const bool was_idle = backlog_.empty() && !writing_;
    backlog_.append(line) += '\n';
    lock.unlock();
    if (was_idle) {
        changed_.notify_all();
    }
}

bool line_writer::flush() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return backlog_.empty() && !writing_; });
    return !failed_;
}

void line_writer::drain() {
    std::string group;
    std::unique_lock lock(mutex_);
    for (;;) {
        changed_.wait(lock, [&] { return closing_ || !backlog_.empty(); });
        if (backlog_.empty()) {
            return;
        }
        group.clear();
        group.swap(backlog_);
        writing_ = true;
        lock.unlock();
        bool written = false;
        try {
            written = out_->write(group.data(), static_cast<std::streamsize>(group.size()))
                          .flush()
                          .good();
        } catch (...) { // NOLINT(bugprone-empty-catch): flush reports it.
        }
        lock.lock();
        // Lets lines gather: waking this thread for each costs more than making the line.
        changed_.wait_for(lock, std::chrono::milliseconds(1), [&] { return closing_; });
        writing_ = false;
        failed_ = failed_ || !written;
        changed_.notify_all();
    }
}

} // namespace reprise::detail
