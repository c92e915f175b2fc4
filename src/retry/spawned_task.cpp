// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/spawned_task.hpp>

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/dispatch.hpp>
#include <boost/asio/error.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/this_coro.hpp>

namespace reprise::detail {
namespace {

/// Keeps `co_spawn`'s own last suspension from throwing when the work was cancelled.
asio::awaitable<void> ending_quietly(asio::awaitable<void> work) {
    std::exception_ptr thrown;
    try {
        co_await std::move(work);
    } catch (...) {
        thrown = std::current_exception();
    }
    co_await asio::this_coro::throw_if_cancelled(false);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

} // namespace

asio::any_io_executor new_strand(const asio::any_io_executor& executor) {
    // Only a strand over a concrete executor is small enough to be copied with no allocation.
    using usual = asio::io_context::executor_type;
    if (executor.target_type() == typeid(usual)) {
        return asio::make_strand(*executor.target<usual>());
    }
    return asio::make_strand(executor);
}

void spawned_task::start(asio::awaitable<void> work, std::function<void(std::exception_ptr)> done) {
    asio::post(strand_, [self = shared_from_this(), work = std::move(work),
                         done = std::move(done)]() mutable {
        if (self->cancelled_) {
            done(std::make_exception_ptr(
                boost::system::system_error(asio::error::operation_aborted)));
            return;
        }
        self->running_ = true;
        auto finish = [self, done = std::move(done)](const std::exception_ptr& thrown) {
            self->running_ = false;
            done(thrown);
        };
        asio::co_spawn(self->strand_, ending_quietly(std::move(work)),
                       asio::bind_cancellation_slot(self->signal_.slot(), std::move(finish)));
    });
}

void spawned_task::cancel() {
    cancelled_ = true;
    asio::dispatch(strand_, [self = shared_from_this()] {
        if (self->running_) {
            self->signal_.emit(asio::cancellation_type::terminal);
        }
    });
}

} // namespace reprise::detail
