// SPDX-License-Identifier: BSL-1.0

#include "async/wakeup.hpp"

#include <reprise/cancellation.hpp>

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/this_coro.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <utility>

namespace reprise::detail {

void wakeup::notify() {
    const std::lock_guard lock(mutex_);
    notified_ = true;
    if (timer_ != nullptr) {
        timer_->cancel();
    }
}

asio::awaitable<bool> wakeup::wait_for_notice(time_point deadline, on_cancellation reaction) {
    const bool cancellable = reaction != on_cancellation::waits_on;
    asio::steady_timer timer(co_await asio::this_coro::executor, deadline);
    // Runs even if the frame is destroyed with its io_context.
    const auto forget_timer = [](wakeup* self) {
        const std::lock_guard lock(self->mutex_);
        self->timer_ = nullptr;
    };
    const std::unique_ptr<wakeup, decltype(forget_timer)> registration(this, forget_timer);
    const auto initiate = [this, &timer, cancellable](auto handler) {
        const std::lock_guard lock(mutex_);
        timer_ = &timer;

        const auto slot = cancellable ? asio::get_associated_cancellation_slot(handler)
                                      : asio::cancellation_slot();
        timer.async_wait(asio::bind_cancellation_slot(slot, std::move(handler)));
        if (notified_) {
            timer.cancel();
        }
    };
    boost::system::error_code error;
    auto token = asio::redirect_error(asio::use_awaitable, error);
    co_await asio::async_initiate<decltype(token), void(boost::system::error_code)>(initiate,
                                                                                    token);
    const asio::cancellation_state cancellation = co_await asio::this_coro::cancellation_state;
    if (reaction == on_cancellation::throws &&
        cancellation.cancelled() != asio::cancellation_type::none) {
        throw_cancelled();
    }
    const std::lock_guard lock(mutex_);
    co_return std::exchange(notified_, false);
}

} // namespace reprise::detail
