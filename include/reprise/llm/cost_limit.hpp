// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <memory>
#include <string>

namespace reprise {

namespace detail {
struct access;
class cost_book;
} // namespace detail

/// The most that some calls may cost together; see `model::with_cost_limit`.
///
/// Each call reserves its worst case before it is sent, and settles when it has ended. One that
/// does not fit waits for those in flight. If it can never fit, it fails as a permanent `quota` of
/// the type `CostLimitError`, and nothing is sent. Copies share one sum, and are thread-safe.
class cost_limit {
public:
    /// Throws `std::invalid_argument` unless it is from zero to a billion, or infinity. That
    /// only counts, and changes no request.
    explicit cost_limit(double dollars);

    /// As given.
    double dollars() const;
    /// What ended calls have cost. What a call may have been billed for, and did not report,
    /// counts with its worst case.
    double spent() const;
    /// The worst case of the calls in flight.
    double reserved() const;

private:
    friend struct detail::access;

    explicit cost_limit(std::shared_ptr<detail::cost_book> book) : book_(std::move(book)) {}

    std::shared_ptr<detail::cost_book> book_;
};

/// For people: to the cent, or to three digits below a dollar, as in `$12.50` and `$0.00314`.
std::string format_dollars(double dollars);

} // namespace reprise
