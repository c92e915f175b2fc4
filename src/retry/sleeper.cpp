// SPDX-License-Identifier: BSL-1.0

#include "retry/sleeper.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/strand.hpp>

namespace reprise::detail {
namespace {

using context_executor = asio::io_context::executor_type;

/// The queue of an `io_context`'s sleepers, which goes with that context.
class sleeper_service final : public asio::execution_context::service {
public:
    static inline asio::execution_context::id id;

    explicit sleeper_service(asio::io_context& context)
        : service(context), queue(std::make_shared<alarm_queue>(context.get_executor())) {}

    std::shared_ptr<alarm_queue> queue;

private:
    void shutdown() override {
        while (alarm* first = queue->take_first()) {
            static_cast<sleeper*>(first)->abandon(); // The sleeper may go with its handler.
        }
    }
};

template <class Executor>
const Executor* held_in(const asio::any_io_executor& executor) {
    return executor.target_type() == typeid(Executor) ? executor.target<Executor>() : nullptr;
}

asio::io_context* context_under(const asio::any_io_executor& executor) {
    if (const auto* plain = held_in<context_executor>(executor)) {
        return &plain->context();
    }
    if (const auto* strand = held_in<asio::strand<context_executor>>(executor)) {
        return &strand->get_inner_executor().context();
    }
    const auto* strand = held_in<asio::strand<asio::any_io_executor>>(executor);
    return strand != nullptr ? context_under(strand->get_inner_executor()) : nullptr;
}

void sleep_alone(std::unique_ptr<held_handler> handler, time_point due) {
    auto timer = std::make_unique<asio::steady_timer>(handler->executor(), due);
    auto& pending = *timer;
    const auto slot = handler->slot();
    pending.async_wait(asio::bind_cancellation_slot(
        slot, [timer = std::move(timer), handler = std::move(handler)](
                  boost::system::error_code error) { handler->resume(error); }));
}

} // namespace

void sleeper::sleep(std::unique_ptr<held_handler> handler, time_point due) {
    asio::io_context* context = context_under(handler->executor());
    if (context == nullptr) {
        sleep_alone(std::move(handler), due);
        return;
    }
    alarm_queue& queue = *asio::use_service<sleeper_service>(*context).queue;
    if (auto slot = handler->slot(); slot.is_connected()) {
        slot.assign([this, &queue](asio::cancellation_type type) {
            if (type != asio::cancellation_type::none && queue.clear(*this)) {
                wake(true);
            }
        });
    }
    handler_ = std::move(handler);
    try {
        queue.set(*this, due);
    } catch (...) {
        abandon();
        throw;
    }
}

void sleeper::wake(bool is_cancelled) {
    const asio::any_io_executor executor = handler_->executor();
    auto resume = [handler = std::move(handler_), is_cancelled] {
        handler->resume(is_cancelled ? asio::error::operation_aborted
                                     : boost::system::error_code());
    };
    // Through the concrete type, that takes one allocation and not two.
    if (const auto* plain = held_in<context_executor>(executor)) {
        asio::post(*plain, std::move(resume));
    } else {
        asio::post(executor, std::move(resume));
    }
}

} // namespace reprise::detail
