// SPDX-License-Identifier: BSL-1.0

#include "workflow/schedule/job_breaker.hpp"

#include "store/job_notes.hpp"
#include "text/json/json_view.hpp"

namespace reprise::detail {
namespace {

circuit read_circuit(store_backend& store) {
    const json::value stored = notes::breaker.read(store);
    const text::json_view view(stored);
    circuit read{static_cast<circuit_state>(view["state"].integer()),
                 static_cast<std::uint64_t>(view["generation"].integer()),
                 static_cast<int>(view["streak"].integer()),
                 time_point(duration(view["open_until"].integer()))};
    read.recent.newest_began = time_point(duration(view["newest_began"].integer()));
    for (std::size_t i = 0; const text::json_view tenth : view["tenths"].elements()) {
        read.recent.tenths.at(i++) = {tenth["calls"].integer(), tenth["failures"].integer()};
    }
    return read;
}

void save_circuit(store_backend& store, const circuit& now) {
    json::object stored{{"state", static_cast<int>(now.state)},
                        {"generation", now.generation},
                        {"streak", now.streak},
                        {"open_until", duration(now.open_until.time_since_epoch()).count()}};
    if (now.recent != call_window()) {
        stored["newest_began"] = duration(now.recent.newest_began.time_since_epoch()).count();
        auto& tenths = stored["tenths"].emplace_array();
        for (const auto& tenth : now.recent.tenths) {
            tenths.push_back(json::object{{"calls", tenth.calls}, {"failures", tenth.failures}});
        }
    }
    notes::breaker.save(store, stored);
}

} // namespace

circuit_change update_circuit(store_backend& store, const circuit_breaker_options& options,
                              std::span<const circuit_report> reports, time_point now) {
    // While all is well nothing changes, and the workers need not wait for each other.
    if (const circuit seen = read_circuit(store);
        seen.state == circuit_state::closed && seen.streak == 0 &&
        (options.failure_rate == 0 || reports.empty()) &&
        std::ranges::all_of(reports, &circuit_report::healthy)) {
        return {seen, {}};
    }
    store.hold_job();
    const circuit before = read_circuit(store);
    circuit_change change{before, {}};
    for (const auto& report : reports) {
        if (change.now.report(report.generation, report.healthy, options, now)) {
            change.entered.push_back(change.now.state);
        }
    }
    if (change.now.cool(now)) {
        change.entered.push_back(change.now.state);
    }
    if (change.now != before) {
        save_circuit(store, change.now);
    }
    return change;
}

} // namespace reprise::detail
