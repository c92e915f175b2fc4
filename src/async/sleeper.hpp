// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/held_handler.hpp>

#include "async/alarm_queue.hpp"

namespace reprise::detail {

/// One coroutine's waits on the steady clock. It lies in what that coroutine owns.
///
/// The sleepers of an `io_context` and of its strands share one timer. On any other executor a wait
/// has a timer of its own, since nothing says how long such an executor may be kept.
class sleeper final : public alarm {
public:
    /// Resumes `handler` at `due`, or with `operation_aborted` when its slot fires, and never
    /// inside this call.
    void sleep(std::unique_ptr<held_handler> handler, time_point due);

    /// Gives up a coroutine whose context is going.
    std::unique_ptr<held_handler> abandon() noexcept { return std::move(handler_); }

private:
    std::unique_ptr<held_handler> ring() override;
    void wake(boost::system::error_code error);

    std::unique_ptr<held_handler> handler_;
    bool is_on_strand_ = false;
};

} // namespace reprise::detail
