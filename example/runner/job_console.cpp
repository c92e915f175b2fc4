// SPDX-License-Identifier: BSL-1.0

#include "job_console.hpp"

#include "money_words.hpp"

#include <reprise/environment.hpp>
#include <reprise/terminal_text.hpp>
#include <reprise/trace/console_sink.hpp>

#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <utility>

namespace runner {
namespace {

using namespace std::chrono_literals;

/// In a large job, single retries would drown all else.
constexpr int max_retry_lines = 60;

constexpr std::size_t max_backlog = std::size_t{64} << 20U;

} // namespace

std::size_t terminal_width(int descriptor) {
    winsize size{};
    return ::ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string_view first_bytes(std::string_view text, std::size_t limit) {
    std::size_t end = std::min(limit, text.size());
    while (end > 0 && end < text.size() &&
           (static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80U) {
        --end;
    }
    return text.substr(0, end);
}

std::string one_line(std::string_view text, std::size_t limit) {
    std::string line(first_bytes(text, limit));
    std::ranges::replace_if(line, [](unsigned char c) { return c < 0x20 || c == 0x7F; }, ' ');
    return line.size() < text.size() ? line + "..." : line;
}

std::string readable(reprise::duration span) {
    const double seconds = reprise::to_seconds(span);
    const auto whole = std::llround(seconds);
    std::ostringstream text;
    if (seconds < 60) {
        text << std::round(seconds * 1000) / 1000 << 's';
    } else if (whole < 3600) {
        text << whole / 60 << 'm'
             << (whole % 60 != 0 ? ' ' + std::to_string(whole % 60) + 's' : "");
    } else {
        text << whole / 3600 << "h " << whole / 60 % 60 << 'm';
    }
    return text.str();
}

job_console::job_console(bool verbose, bool quiet, std::shared_ptr<output_queue> queue)
    : queue_(std::move(queue)), verbose_(verbose), quiet_(quiet),
      on_terminal_(::isatty(STDERR_FILENO) != 0 && reprise::process_environment("TERM") != "dumb") {
}

void job_console::write(const reprise::trace_event& event) {
    const std::string& type = event.event_type;
    if (type == "git_recovery" && event.data.at("action") == "conflict") {
        const std::lock_guard lock(mutex_);
        last_words_ += reprise::to_console_line(event, reprise::console_detail::everything) + '\n';
        return;
    }
    const bool of_one_step =
        type == "retry_attempt" || type == "retry_start" || type == "step_end" ||
        type == "task_requeued" || type == "item_retry" || type == "item_set_aside" ||
        type == "fallback" || type == "wait_resumed" || type.starts_with("repair_");
    // When and how failed items are reported is for the error policy to say.
    const bool final_failure = type == "dead_letter" ||
                               (type == "retry_attempt" && !event.data.contains("delay_s")) ||
                               (type == "step_end" && event.data.at("success") == false);
    if (quiet_ || (final_failure && !verbose_)) {
        return;
    }
    const auto line = reprise::to_console_line(event, verbose_ ? reprise::console_detail::everything
                                                               : reprise::console_detail::recovery);
    const std::lock_guard lock(mutex_);
    if (line.empty() || (of_one_step && !verbose_ && ++retry_lines_ > max_retry_lines)) {
        return;
    }
    print(line + '\n');
    if (of_one_step && retry_lines_ == max_retry_lines) {
        print("Further retries are not shown; --verbose or --trace has them all.\n");
    }
}

void job_console::say(std::string_view line) {
    const std::lock_guard lock(mutex_);
    print(one_line(line) + '\n');
}

void job_console::hide_bar() {
    const std::lock_guard lock(mutex_);
    print("");
}

void job_console::echo(std::string_view text) {
    const std::lock_guard lock(mutex_);
    if (quiet_) {
        return;
    }
    const bool dropped = std::exchange(drops_output_, queue_ && queue_->backlog() > max_backlog);
    if (!drops_output_) {
        print(text);
    } else if (!dropped) {
        print(
            "\nreprise: some output of commands is not shown, since its reader is 64 MiB behind\n");
    }
}

void job_console::update(const reprise::job_progress& progress) {
    const std::lock_guard lock(mutex_);
    if (progress.activity != progress_.activity && !progress.activity.empty() &&
        (!on_terminal_ || progress.items.total == 0) && !quiet_) {
        print(progress.activity + '\n');
    }
    progress_ = progress;
    if (!ended_at_start_ && progress.items.total > 0) {
        ended_at_start_ = progress.items.ended();
        started_ = std::chrono::steady_clock::now();
    }
}

void job_console::print(std::string_view text) {
    std::string shown =
        (std::exchange(bar_shown_, false) ? "\r\x1b[K" : "") + reprise::escape_controls(text);
    const std::size_t size = shown.size();
    auto write = [shown = std::move(shown)] { std::clog << shown << std::flush; };
    queue_ ? queue_->post(size, std::move(write)) : write();
}

std::string job_console::progress_line() const {
    const auto& items = progress_.items;
    const double rate = static_cast<double>(items.ended() - ended_at_start_.value_or(0)) /
                        reprise::to_seconds(std::chrono::steady_clock::now() - started_);
    std::ostringstream line;
    line << items.ended() << '/' << items.total << " done, ";
    if (const auto& usage = progress_.usage; !cost_in_words(usage).empty()) {
        const auto lost = progress_.failed_usage.nanodollars;
        line << cost_in_words(usage)
             << (lost > 0 ? " (" + std::to_string(100 * lost / usage.nanodollars) + "% lost), "
                          : ", ");
    }
    if (!progress_.activity.empty()) {
        return line.str() + progress_.activity;
    }
    line << progress_.retrying << " retrying, " << items.failed << " failed, " << std::fixed
         << std::setprecision(rate < 100 ? 1 : 0) << rate << "/s";
    if (rate > 0) {
        line << ", "
             << readable(
                    reprise::from_seconds(std::ceil(static_cast<double>(items.pending()) / rate)))
             << " left";
    }
    return line.str();
}

void job_console::tick() {
    const std::lock_guard lock(mutex_);
    const auto now = std::chrono::steady_clock::now();
    if (quiet_ || progress_.items.total == 0 || (queue_ && queue_->backlog() > 4096)) {
        return;
    }
    if (on_terminal_) {
        constexpr std::int64_t cells = 20;
        std::string bar(
            static_cast<std::size_t>(cells * progress_.items.ended() / progress_.items.total), '#');
        bar.resize(cells, '-');
        print(("[" + bar + "] " + progress_line()).substr(0, terminal_width(STDERR_FILENO) - 1));
        bar_shown_ = true;
    } else if (now - last_line_ >= std::clamp<reprise::duration>((now - started_) / 4, 5s, 1min)) {
        last_line_ = now;
        print(progress_line() + '\n');
    }
}

void job_console::finish() {
    const std::lock_guard lock(mutex_);
    print(std::exchange(last_words_, {}));
}

} // namespace runner
