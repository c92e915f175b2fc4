// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "retry/guards/circuit.hpp"
#include "store/store_backend.hpp"

namespace reprise::detail {

/// How an item ended, and in which generation of the job's circuit it began.
struct circuit_report {
    std::uint64_t generation = 0;
    bool healthy = true;
};

/// The job's circuit after the reports, and the states that it entered on the way.
struct circuit_change {
    circuit now;
    std::vector<circuit_state> entered;
};

/// Updates the circuit of the job's breaker, which is in the store so that all workers have the
/// same.
circuit_change update_circuit(store_backend& store, const circuit_breaker_options& options,
                              std::span<const circuit_report> reports, time_point now);

} // namespace reprise::detail
