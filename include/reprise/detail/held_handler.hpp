// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/clock.hpp>

#include <boost/asio/associated_cancellation_slot.hpp>
#include <boost/asio/associated_executor.hpp>
#include <boost/asio/deferred.hpp>
#include <boost/asio/recycling_allocator.hpp>

#include <memory>

namespace reprise::detail {

/// The handler of a suspended coroutine, for code that does not know its type.
class held_handler {
public:
    virtual ~held_handler() = default;

    virtual asio::any_io_executor executor() const noexcept = 0;
    virtual asio::cancellation_slot slot() const noexcept = 0;

    /// Call it once, on that executor.
    virtual void resume(boost::system::error_code error) = 0;
};

template <class Handler>
class handler_holder final : public held_handler {
public:
    explicit handler_holder(Handler handler) : handler_(std::move(handler)) {}

    // As Asio's own operations do, it takes the memory of the one that has just ended.
    static void* operator new(std::size_t /*size*/) {
        return asio::recycling_allocator<handler_holder>().allocate(1);
    }

    static void operator delete(void* unused) noexcept {
        asio::recycling_allocator<handler_holder>().deallocate(static_cast<handler_holder*>(unused),
                                                               1);
    }

    asio::any_io_executor executor() const noexcept override {
        return asio::get_associated_executor(handler_);
    }

    asio::cancellation_slot slot() const noexcept override {
        return asio::get_associated_cancellation_slot(handler_);
    }

    void resume(boost::system::error_code error) override { std::move(handler_)(error); }

private:
    Handler handler_;
};

/// An operation that gives `start` the handler of the coroutine that awaits it. Unlike an
/// awaitable, it takes no frame while it is pending.
template <class Start>
auto hold_handler(Start start) {
    const auto initiate = [start]<class Handler>(Handler handler) {
        start(std::make_unique<handler_holder<Handler>>(std::move(handler)));
    };
    return asio::async_initiate<const asio::deferred_t&, void(boost::system::error_code)>(
        initiate, asio::deferred);
}

} // namespace reprise::detail
