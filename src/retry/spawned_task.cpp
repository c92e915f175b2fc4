// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/detail/spawned_task.hpp>

#include <reprise/retry/detail/concrete_executor.hpp>

#include "retry/executor_types.hpp"

#include <boost/asio/dispatch.hpp>
#include <boost/asio/error.hpp>
#include <boost/core/demangle.hpp>

namespace reprise::detail {

asio::any_io_executor new_strand(const asio::any_io_executor& executor) {
    // Only a strand over a concrete executor is small enough to be copied with no allocation.
    if (const auto* plain = held_in<context_executor>(executor)) {
        return asio::make_strand(*plain);
    }
    return asio::make_strand(executor);
}

asio::any_io_executor executor_of_type(const asio::any_io_executor& given,
                                       const std::type_info& wanted) {
    if (given.target_type() == wanted) {
        return given;
    }
    if (const auto inner = under_strand(given)) {
        return executor_of_type(*inner, wanted);
    }
    throw failure_error(failure(failure_kind::bad_request,
                                "The step needs an executor of type " +
                                    boost::core::demangle(wanted.name()) + ", but it is run on " +
                                    boost::core::demangle(given.target_type().name()) + ".")
                            .as_permanent());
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
