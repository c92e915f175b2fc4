// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

/// Memory for the objects that come and go with each failure.
namespace reprise::detail {

/// One block that each thread keeps for the next to ask. Asio's recycling allocator keeps two for
/// all sizes together, which the loop's objects would take from each other.
template <std::size_t Size>
class spare_block {
public:
    static void* take() {
        if (block == nullptr) {
            return make();
        }
        has_room = true;
        return std::exchange(block, nullptr);
    }

    /// On any thread.
    static void give_back(void* unused) noexcept {
        if (std::exchange(has_room, false)) {
            block = unused;
        } else {
            ::operator delete(unused);
        }
    }

private:
    /// Apart from the rest, which later destructors of the thread may still use.
    struct keeper {
        keeper() noexcept { has_room = true; }
        ~keeper() {
            has_room = false;
            ::operator delete(std::exchange(block, nullptr));
        }
    };

    [[gnu::noinline]] static void* make() {
        if (!std::exchange(has_keeper, true)) {
            thread_local const keeper until_the_thread_ends;
        }
        return ::operator new(Size);
    }

    static inline thread_local void* block = nullptr;
    static inline thread_local bool has_room = false;
    static inline thread_local bool has_keeper = false;
};

template <class T, class From>
T* make_recycled(From&& from) {
    static_assert(std::is_nothrow_constructible_v<T, From> &&
                  alignof(T) <= alignof(std::max_align_t));
    return std::construct_at(static_cast<T*>(spare_block<sizeof(T)>::take()),
                             std::forward<From>(from));
}

template <class T>
void recycle(T* doomed) noexcept {
    std::destroy_at(doomed);
    spare_block<sizeof(T)>::give_back(doomed);
}

struct recycler {
    template <class T>
    void operator()(T* doomed) const noexcept {
        recycle(doomed);
    }
};

} // namespace reprise::detail
