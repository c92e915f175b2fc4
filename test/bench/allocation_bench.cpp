// SPDX-License-Identifier: BSL-1.0

// Counts heap allocations in operations whose first attempt succeeds. It replaces glibc's entry
// points, since Asio takes coroutine frames from aligned_alloc and not from operator new.

#include "measure.hpp"
#include "retry_contenders.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>

#include <algorithm>
#include <array>
#include <cerrno>

namespace {
std::size_t allocations = 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name)
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* block, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) noexcept {
    ++allocations;
    return __libc_malloc(size);
}

void* calloc(std::size_t count, std::size_t size) noexcept {
    ++allocations;
    return __libc_calloc(count, size);
}

void* realloc(void* block, std::size_t size) noexcept {
    ++allocations;
    return __libc_realloc(block, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
    ++allocations;
    return __libc_memalign(alignment, size);
}

int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
    *block = aligned_alloc(alignment, size);
    return *block != nullptr ? 0 : ENOMEM;
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-inconsistent-declaration-parameter-name)

namespace reprise::bench {
namespace {

/// Makes the frame of the loop that holds it too large for Asio to recycle.
struct oversized : failing_first {
    std::array<char, 2048> ballast{};
};

/// A step that yields an `outcome`, which has room for a failure in every frame that holds it.
struct by_outcome : by_exception {
    template <class Script>
    static asio::awaitable<outcome<int>> step(Script& script) {
        if (script.fails()) {
            co_return failure(failure_kind::network, "the service is unavailable");
        }
        co_return 1;
    }
};

template <class Loop, class Script>
asio::awaitable<void> count_into(double& each, Script script) {
    constexpr int warm_up = 10; // Fills Asio's cache of frames.
    constexpr int counted = 1000;
    const Loop loop(duration::zero());
    std::size_t before = 0;
    for (int i = 0; i < warm_up + counted; ++i) {
        before = i == warm_up ? allocations : before;
        const auto result = co_await loop.start(script);
        expect(has_succeeded(result), "the operation failed");
    }
    each = static_cast<double>(allocations - before) / counted;
}

template <class Loop, class Script>
double allocations_each(Script script) {
    double each = 0;
    asio::io_context context(1);
    asio::co_spawn(context, count_into<Loop>(each, script), rethrow);
    context.run();
    return each;
}

figures measure(const arguments&) {
    expect(allocations_each<with_reprise<by_error_code>>(oversized()) >= 1,
           "frames are not being counted");
    return {{"reprise", std::max({allocations_each<with_reprise<by_error_code>>(failing_first{0}),
                                  allocations_each<with_reprise<by_exception>>(failing_first{0}),
                                  allocations_each<with_reprise<by_http_status>>(failing_first{0}),
                                  allocations_each<with_reprise<by_outcome>>(failing_first{0})})},
            {"hand", allocations_each<hand_written<by_error_code>>(failing_first{0})}};
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(argc, argv, {}, reprise::bench::measure);
}
