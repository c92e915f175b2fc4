// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/outcome.hpp>

#include "retry/recycled.hpp"

#include <stdexcept>

namespace reprise::detail {

[[gnu::flatten]] boxed_failure::boxed_failure(failure&& error)
    : error_(make_recycled<failure>(std::move(error))) {}

boxed_failure::boxed_failure(const boxed_failure& other)
    : error_(other ? make_recycled<failure>(failure(other.get())) : nullptr) {}

void boxed_failure::throw_empty() {
    throw std::logic_error("this outcome holds no failure");
}

[[gnu::flatten]] void boxed_failure::deleter::operator()(failure* doomed) const noexcept {
    recycle(doomed);
}

} // namespace reprise::detail
