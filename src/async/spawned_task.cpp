// SPDX-License-Identifier: BSL-1.0

#include <reprise/detail/spawned_task.hpp>

#include "async/executor_types.hpp"

#include <boost/asio/dispatch.hpp>
#include <boost/asio/error.hpp>

namespace reprise::detail {

asio::any_io_executor new_strand(const asio::any_io_executor& executor) {
    // Only a strand over a concrete executor is small enough to be copied with no allocation.
    if (const auto* plain = held_in<context_executor>(executor)) {
        return asio::make_strand(*plain);
    }
    return asio::make_strand(executor);
}

void spawned_task::start(asio::awaitable<void> work, completion done) {
    start<asio::any_io_executor>(std::move(work), std::move(done));
}

bool spawned_task::begin(const completion& done) {
    running_ = !cancelled_;
    if (!running_) {
        done(std::make_exception_ptr(boost::system::system_error(asio::error::operation_aborted)));
        return false;
    }
    return true;
}

void spawned_task::cancel(asio::cancellation_type type) {
    cancelled_ = true;
    asio::dispatch(strand_, [self = shared_from_this(), type] {
        if (self->running_) {
            self->signal_.emit(type);
        }
    });
}

} // namespace reprise::detail
