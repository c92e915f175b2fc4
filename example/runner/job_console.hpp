// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "output/output_queue.hpp"

#include <reprise/trace/trace_sink.hpp>
#include <reprise/workflow/run_job.hpp>

#include <mutex>

namespace runner {

/// Standard error, for the person watching: notable events, commands' output, and progress as a bar
/// on a terminal or a line now and then elsewhere. Safe on many threads.
class job_console final : public reprise::trace_sink {
public:
    /// With a `queue`, it writes through that, and never blocks.
    job_console(bool verbose, bool quiet, std::shared_ptr<output_queue> queue = nullptr);

    void write(const reprise::trace_event& event) override;

    /// Shows a line, quiet or not.
    void say(std::string_view line);

    /// Until the next tick, so that a result can have its line.
    void hide_bar();
    /// Shows a command's own output.
    void echo(std::string_view text);

    void update(const reprise::job_progress& progress);

    /// Redraws the bar, or writes the line if it is time for one.
    void tick();

    /// Takes the bar away, and says what the user must not miss.
    void finish();

private:
    void print(std::string_view text);
    std::string progress_line() const;

    std::mutex mutex_;
    std::shared_ptr<output_queue> queue_;
    bool verbose_;
    bool quiet_;
    bool on_terminal_;
    bool bar_shown_ = false;
    bool drops_output_ = false;
    int retry_lines_ = 0;
    std::string last_words_;
    reprise::job_progress progress_;
    std::optional<std::int64_t> ended_at_start_;
    reprise::time_point started_ = std::chrono::steady_clock::now();
    reprise::time_point last_line_ = started_;
};

/// 80 if it is not known.
std::size_t terminal_width(int descriptor);

/// The start of `text`, of `limit` bytes at most, cut between characters.
std::string_view first_bytes(std::string_view text, std::size_t limit);

/// Text from items and models as one line.
std::string one_line(std::string_view text, std::size_t limit = 2000);

/// For people: `1.5s`, `2m 5s`, `1h 30m`.
std::string readable(reprise::duration span);

} // namespace runner
