// SPDX-License-Identifier: BSL-1.0

#include <reprise/process/run_process.hpp>

#include <reprise/cancellation.hpp>

#include "async/task_group.hpp"
#include "process/process_guard.hpp"

#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <array>
#include <csignal>
#include <utility>

namespace reprise {
namespace {

using namespace std::chrono_literals;
using detail::descriptor;

constexpr std::size_t last_output_size = std::size_t{64} * 1024;

/// Trims in large steps, so that keeping the end of a long output stays linear.
bool trim_to_end(std::string& text, std::size_t size, bool exactly) {
    const bool trims = text.size() > (exactly ? size : 2 * size);
    text.erase(0, trims ? text.size() - size : 0);
    return trims;
}

/// Follows one child. Its pipes, its exit and a timer are gathered behind one epoll descriptor, so
/// there is a single thing to await, and no strand is needed.
class supervisor {
public:
    supervisor(const asio::any_io_executor& executor, const process_options& options,
               detail::process_guard* guard)
        : options_(&options), child_(options),
          guarded_(guard != nullptr ? guard->watch(std::to_string(child_.group())) : nullptr),
          events_(executor,
                  descriptor(::epoll_create1(EPOLL_CLOEXEC), "cannot watch a process").release()) {
        for (const auto* source : {&child_.output, &child_.errors, &child_.exit_notice}) {
            watch(*source);
        }
    }

    asio::awaitable<process_result> run() {
        while (!finished()) {
            set_alarm();
            boost::system::error_code interrupted;
            co_await events_.async_wait(asio::posix::descriptor_base::wait_read,
                                        asio::redirect_error(asio::use_awaitable, interrupted));
            read_from(child_.output, lines_[0]);
            read_from(child_.errors, lines_[1]);
            look_at_child();
            const asio::cancellation_state cancellation =
                co_await asio::this_coro::cancellation_state;
            if (detail::was_cancelled(cancellation) && !exited_) {
                interrupted_ = true;
                begin_ending();
            }
        }
        co_return conclude();
    }

    /// A program that had already exited keeps its result, cancelled or not.
    bool was_interrupted() const noexcept { return interrupted_; }

private:
    static time_point now() { return std::chrono::steady_clock::now(); }

    void watch(const descriptor& source) {
        epoll_event wanted{EPOLLIN, {}};
        if (source) {
            ::epoll_ctl(events_.native_handle(), EPOLL_CTL_ADD, source.get(), &wanted);
        }
    }

    /// A child that is being started elsewhere may still share the descriptor, so closing is not
    /// enough.
    void forget(descriptor& source) {
        if (source) {
            ::epoll_ctl(events_.native_handle(), EPOLL_CTL_DEL, source.get(), nullptr);
        }
        source = {};
    }

    bool finished() const {
        return exited_ && ((!child_.output && !child_.errors) || now() >= deadline_);
    }

    void set_alarm() {
        time_point next = deadline_;
        if (options_->stall_timeout && !ending_ && !exited_) {
            next = last_heard_ + std::min(*options_->stall_timeout, longest_duration);
        }
        if (!exited_ && !child_.exit_notice) {
            next = std::min(next, now() + 10ms);
        }
        if (next == time_point::max() && !alarm_) {
            return;
        }
        if (!alarm_) {
            alarm_ = descriptor(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC),
                                "cannot watch a process");
            watch(alarm_);
        }
        const auto wait = std::clamp<duration>(next - now(), 1ns, 1h).count();
        const itimerspec setting{{}, {wait / 1'000'000'000, wait % 1'000'000'000}};
        ::timerfd_settime(alarm_.get(), 0, &setting, nullptr);
    }

    void begin_ending() {
        if (!std::exchange(ending_, true)) {
            child_.signal_group(SIGTERM);
            deadline_ = std::min(deadline_, now() + 1s);
        }
    }

    void look_at_child() {
        if (exited_) {
            return;
        }
        if (child_.has_exited()) {
            exited_ = true;
            forget(child_.exit_notice);
            child_.read_status(result_);
            // Something in the background may hold the pipes open for good.
            deadline_ = now() + 200ms;
            if (ending_ || !result_.success() || !options_->may_leave_processes) {
                child_.signal_group(SIGKILL);
            }
        } else if (ending_ && now() >= deadline_) {
            child_.signal_group(SIGKILL);
            deadline_ = time_point::max();
        } else if (!ending_ && options_->stall_timeout &&
                   now() - last_heard_ >= *options_->stall_timeout) {
            result_.stalled = true;
            begin_ending();
        }
    }

    /// Reads one pipe's worth at most, to be fair to other work; the next wait sees what is left.
    void read_from(descriptor& pipe, std::string& line) {
        std::array<char, last_output_size> buffer; // NOLINT(*-member-init): filled by the read.
        const auto size = pipe ? ::read(pipe.get(), buffer.data(), buffer.size()) : -1;
        if (size == 0) {
            forget(pipe);
        }
        if (size <= 0) {
            return;
        }
        const std::string_view bytes(buffer.data(), static_cast<std::size_t>(size));
        last_heard_ = now();
        trim_to_end(result_.last_output.append(bytes), last_output_size, false);
        if (&pipe == &child_.output) {
            keep(bytes);
        } else if (options_->keep_errors) {
            result_.errors.append(bytes.substr(0, options_->max_output - result_.errors.size()));
        }
        if (options_->on_output && shown_ < options_->max_output) {
            const auto end = bytes.rfind('\n');
            const bool overlong = end == std::string_view::npos && line.size() > last_output_size;
            const std::size_t whole = overlong ? bytes.size() : end + 1;
            if (whole > 0) {
                show(line.append(bytes.substr(0, whole)));
            }
            line.append(bytes.substr(whole));
        }
    }

    void show(std::string& line) {
        shown_ += line.size();
        options_->on_output(line);
        line.clear();
    }

    void keep(std::string_view bytes) {
        const std::size_t room =
            options_->keep_end ? bytes.size() : options_->max_output - result_.output.size();
        result_.output.append(bytes.substr(0, room));
        result_.output_cut = trim_to_end(result_.output, options_->max_output, false) ||
                             result_.output_cut || bytes.size() > room;
    }

    process_result conclude() {
        for (auto& line : lines_) {
            if (!line.empty()) {
                show(line += '\n');
            }
        }
        trim_to_end(result_.last_output, last_output_size, true);
        result_.output_cut =
            trim_to_end(result_.output, options_->max_output, true) || result_.output_cut;
        return std::move(result_);
    }

    const process_options* options_;
    detail::child_process child_;
    std::shared_ptr<void> guarded_;
    asio::posix::stream_descriptor events_;
    descriptor alarm_;
    process_result result_;
    std::array<std::string, 2> lines_;
    std::size_t shown_ = 0;
    time_point last_heard_ = now();
    time_point deadline_ = time_point::max(); // For SIGKILL, and after the exit for the pipes.
    bool ending_ = false;
    bool exited_ = false;
    bool interrupted_ = false;
};

} // namespace

process_options::process_options(std::vector<std::string> its_arguments)
    : arguments(std::move(its_arguments)) {}

process_options process_options::shell(std::string script) {
    return process_options({"/bin/sh", "-c", std::move(script)});
}

asio::awaitable<outcome<process_result>> run_process(process_options options) {
    return detail::run_guarded(std::move(options), nullptr, {});
}

asio::awaitable<outcome<process_result>>
detail::run_guarded(process_options options, process_guard* guard, std::string mark) {
    const auto executor = co_await asio::this_coro::executor;
    const auto holds_nul = [](const std::string& text) {
        return text.find('\0') != std::string::npos;
    };
    if (options.arguments.empty() || std::ranges::any_of(options.arguments, holds_nul) ||
        std::ranges::any_of(options.variables,
                            [&](const auto& variable) { return holds_nul(variable.second); })) {
        co_return failure(failure_kind::command,
                          "a command needs a program, and cannot be given a NUL character")
            .as_permanent();
    }
    std::optional<supervisor> child;
    try {
        std::shared_ptr<void> starting;
        if (guard != nullptr) {
            guard->prepare();
            const auto value = options.variables.find(mark);
            starting =
                guard->watch(value != options.variables.end() ? mark + "=" + value->second : "");
        }
        child.emplace(executor, options, guard);
    } catch (const std::system_error& error) {
        failure unstarted(failure_kind::command, error.what());
        const int cause = error.code().value();
        unstarted.permanent =
            cause == ENOENT || cause == EACCES || cause == E2BIG || cause == ENOEXEC;
        unstarted.scope = to_failure(std::current_exception()).scope;
        if (std::error_code ignored;
            !options.directory.empty() && !is_directory(options.directory, ignored)) {
            unstarted.message += ", since its folder " + options.directory.string() + " is gone";
            unstarted.scope = failure_scope::machine;
        }
        co_return unstarted;
    }
    // The group must be seen out before a cancellation may leave.
    const bool throwing = co_await asio::this_coro::throw_if_cancelled();
    co_await asio::this_coro::throw_if_cancelled(false);
    process_result result = co_await child->run();
    co_await asio::this_coro::throw_if_cancelled(throwing);
    if (child->was_interrupted()) {
        detail::throw_cancelled();
    }
    co_return result;
}

} // namespace reprise
