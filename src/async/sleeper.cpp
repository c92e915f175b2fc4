// SPDX-License-Identifier: BSL-1.0

#include "async/sleeper.hpp"

#include "async/executor_types.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>

namespace reprise::detail {
namespace {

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

asio::io_context* context_under(const asio::any_io_executor& executor) {
    if (const auto* plain = held_in<context_executor>(executor)) {
        return &plain->context();
    }
    const auto inner = under_strand(executor);
    return inner ? context_under(*inner) : nullptr;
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
    const asio::any_io_executor executor = handler->executor();
    asio::io_context* context = context_under(executor);
    if (context == nullptr) {
        sleep_alone(std::move(handler), due);
        return;
    }
    alarm_queue& queue = *asio::use_service<sleeper_service>(*context).queue;
    if (auto slot = handler->slot(); slot.is_connected()) {
        slot.assign([this, &queue](asio::cancellation_type type) {
            if (type != asio::cancellation_type::none && queue.clear(*this)) {
                wake(asio::error::operation_aborted);
            }
        });
    }
    handler_ = std::move(handler);
    is_on_strand_ = held_in<context_executor>(executor) == nullptr;
    try {
        queue.set(*this, due);
    } catch (...) {
        abandon();
        throw;
    }
}

std::unique_ptr<held_handler> sleeper::ring() {
    if (!is_on_strand_) {
        return std::move(handler_);
    }
    wake({}); // From here on, another thread may have ended this sleeper.
    return nullptr;
}

void sleeper::wake(boost::system::error_code error) {
    const asio::any_io_executor executor = handler_->executor();
    post_to(executor, [handler = std::move(handler_), error] { handler->resume(error); });
}

} // namespace reprise::detail
