// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/detail/namespaces.hpp>

#include <boost/asio/recycling_allocator.hpp>

#include <memory>
#include <type_traits>

/// Objects that come and go with each failure, in the blocks that Asio keeps for each thread.
namespace reprise::detail {

template <class T, class From>
T* make_recycled(From&& from) {
    static_assert(std::is_nothrow_constructible_v<T, From>);
    return std::construct_at(asio::recycling_allocator<T>().allocate(1), std::forward<From>(from));
}

template <class T>
void recycle(T* doomed) noexcept {
    std::destroy_at(doomed);
    asio::recycling_allocator<T>().deallocate(doomed, 1);
}

} // namespace reprise::detail
