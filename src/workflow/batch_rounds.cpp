// SPDX-License-Identifier: BSL-1.0

#include "workflow/batch_rounds.hpp"

namespace reprise::detail {

asio::awaitable<bool> run_next_batch(job_state&) {
    co_return false;
}

} // namespace reprise::detail
