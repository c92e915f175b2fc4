// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <map>
#include <mutex>

namespace reprise::detail {

/// The guards of a step's alternatives, each made when it is first needed. Safe on many threads.
template <class Guard>
class siblings {
public:
    template <class Make>
    const Guard& at(int alternative, const Make& make) {
        const std::lock_guard lock(mutex_);
        const auto known = made_.find(alternative);
        return known != made_.end() ? known->second
                                    : made_.emplace(alternative, make()).first->second;
    }

private:
    std::mutex mutex_;
    std::map<int, Guard> made_;
};

} // namespace reprise::detail
