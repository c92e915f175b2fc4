// SPDX-License-Identifier: BSL-1.0

#include "http/transport/timed_socket.hpp"

#include <utility>

namespace reprise::http {

void timed_socket::begin_operation(time_point expiry) {
    // The alarm moves first, or the last operation's could end this one.
    if (std::exchange(set_for_, expiry) != expiry) {
        deadlines_->set(*this, expiry);
    }
    std::unique_lock lock(mutex_);
    is_busy_ = true;
    if (!std::exchange(rang_between_operations_, false)) {
        return;
    }
    if (std::chrono::steady_clock::now() >= expiry) {
        close(ending::timed_out);
    } else {
        lock.unlock(); // The queue takes its own lock before this one.
        deadlines_->set(*this, expiry);
    }
}

timed_socket::ending timed_socket::end_operation() {
    const std::lock_guard lock(mutex_);
    is_busy_ = false;
    return ending_;
}

void timed_socket::cancel_operation() {
    const std::lock_guard lock(mutex_);
    close(ending::cancelled);
}

void timed_socket::rest() {
    if (std::exchange(set_for_, std::nullopt)) {
        deadlines_->clear(*this);
    }
}

std::unique_ptr<detail::held_handler> timed_socket::ring() {
    const std::lock_guard lock(mutex_);
    if (is_busy_) {
        close(ending::timed_out);
    } else {
        rang_between_operations_ = true;
    }
    return nullptr;
}

void timed_socket::close(ending cause) {
    boost::system::error_code ignored;
    socket_.close(ignored);
    ending_ = ending_ == ending::cancelled ? ending_ : cause;
}

bool timed_socket::has_ended_while_idle() {
    char byte = 0;
    boost::system::error_code error;
    if (!socket_.non_blocking()) {
        socket_.non_blocking(true, error);
    }
    if (!error) {
        socket_.receive(asio::buffer(&byte, 1), asio::socket_base::message_peek, error);
    }
    return error != asio::error::would_block;
}

} // namespace reprise::http
