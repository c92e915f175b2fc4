// SPDX-License-Identifier: BSL-1.0

#include "http/watchdog.hpp"

#include <boost/asio/steady_timer.hpp>

#include <sys/socket.h>

#include <mutex>
#include <utility>

namespace reprise::http {

struct watchdog::state : std::enable_shared_from_this<state> {
    explicit state(const asio::any_io_executor& executor) : timer(executor) {}

    std::mutex mutex;
    asio::steady_timer timer;
    int socket = -1;
    time_point deadline;
    time_point last_heard;
    duration longest_silence{};
    alarm raised = alarm::none;

    void wait() {
        timer.expires_at(std::min(deadline, last_heard + longest_silence));
        timer.async_wait([self = shared_from_this()](boost::system::error_code cancelled) {
            if (!cancelled) {
                self->check();
            }
        });
    }

    void check() {
        const std::lock_guard lock(mutex);
        if (socket < 0) {
            return;
        }
        const auto now = std::chrono::steady_clock::now();
        if (now < deadline && now < last_heard + longest_silence) {
            wait();
            return;
        }
        raised = now < deadline ? alarm::silence : alarm::deadline;
        ::shutdown(socket, SHUT_RDWR);
    }
};

watchdog::watchdog(const asio::any_io_executor& executor)
    : state_(std::make_shared<state>(executor)) {}

// NOLINTNEXTLINE(bugprone-exception-escape): cancelling a timer does not fail.
watchdog::~watchdog() {
    disarm();
}

void watchdog::arm(int socket, duration limit, duration longest_silence) {
    const std::lock_guard lock(state_->mutex);
    state_->socket = socket;
    state_->last_heard = std::chrono::steady_clock::now();
    state_->deadline = state_->last_heard + std::min(limit, longest_duration);
    state_->longest_silence = std::min(longest_silence, longest_duration);
    state_->wait();
}

void watchdog::heard() {
    const std::lock_guard lock(state_->mutex);
    state_->last_heard = std::chrono::steady_clock::now();
}

watchdog::alarm watchdog::disarm() {
    const std::lock_guard lock(state_->mutex);
    state_->socket = -1;
    state_->timer.cancel();
    return std::exchange(state_->raised, alarm::none);
}

} // namespace reprise::http
