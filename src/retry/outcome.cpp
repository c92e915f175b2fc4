// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/outcome.hpp>

#include <stdexcept>

namespace reprise::detail {

boxed_failure::boxed_failure(failure&& error)
    : error_(std::make_unique<failure>(std::move(error)).release()) {}

boxed_failure::boxed_failure(const boxed_failure& other)
    : error_(other.error_ ? std::make_unique<failure>(*other.error_).release() : nullptr) {}

failure& boxed_failure::get() const {
    if (!error_) {
        throw std::logic_error("this outcome holds no failure");
    }
    return *error_;
}

std::unique_ptr<failure> boxed_failure::release() {
    get();
    return std::unique_ptr<failure>(error_.release());
}

void boxed_failure::deleter::operator()(failure* doomed) const noexcept {
    std::default_delete<failure>()(doomed);
}

} // namespace reprise::detail
