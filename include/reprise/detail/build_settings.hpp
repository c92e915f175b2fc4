// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <boost/asio/detail/config.hpp>
#include <boost/asio/detail/handler_tracking.hpp>
#include <boost/asio/detail/thread_info_base.hpp>
#include <boost/config.hpp>
#include <boost/version.hpp>

#include <initializer_list>
#include <string_view>

#define REPRISE_IS_DEFINED(macro) (std::string_view(#macro) != BOOST_STRINGIZE(macro))

// Hidden, so that a shared object is refused when it is linked, and not when it is loaded.
#if defined(__GNUC__) && !defined(_WIN32)
#define REPRISE_NOT_EXPORTED __attribute__((visibility("hidden")))
#else
#define REPRISE_NOT_EXPORTED
#endif

/// Asio's objects pass between a program and the library, so both must lay them out alike. For each
/// setting that changes the layout, each side defines a function for its value and needs the other
/// side's. Where they differ, the linker names the setting and both values.
namespace reprise::detail {

template <class Name, long Value>
struct setting {};

template <class... Settings>
struct setting_list {};

using build_settings = setting_list<
    setting<struct boost_version, BOOST_VERSION>,
    setting<struct boost_asio_enable_handler_tracking,
            REPRISE_IS_DEFINED(BOOST_ASIO_ENABLE_HANDLER_TRACKING)>,
    setting<struct boost_asio_custom_handler_tracking,
            REPRISE_IS_DEFINED(BOOST_ASIO_CUSTOM_HANDLER_TRACKING)>,
    setting<struct boost_asio_enable_buffer_debugging,
            REPRISE_IS_DEFINED(BOOST_ASIO_ENABLE_BUFFER_DEBUGGING)>,
    setting<struct boost_asio_has_threads, REPRISE_IS_DEFINED(BOOST_ASIO_HAS_THREADS)>,
    setting<struct boost_asio_no_typeid, REPRISE_IS_DEFINED(BOOST_ASIO_NO_TYPEID)>,
    setting<struct boost_asio_has_std_atomic_wait,
            REPRISE_IS_DEFINED(BOOST_ASIO_HAS_STD_ATOMIC_WAIT)>,
    setting<struct boost_asio_has_thread_keyword_extension,
            REPRISE_IS_DEFINED(BOOST_ASIO_HAS_THREAD_KEYWORD_EXTENSION)>,
    setting<struct boost_asio_has_timerfd, REPRISE_IS_DEFINED(BOOST_ASIO_HAS_TIMERFD)>,
    setting<struct boost_asio_has_epoll, REPRISE_IS_DEFINED(BOOST_ASIO_HAS_EPOLL)>,
    setting<struct boost_asio_has_eventfd, REPRISE_IS_DEFINED(BOOST_ASIO_HAS_EVENTFD)>,
    setting<struct boost_asio_has_io_uring, REPRISE_IS_DEFINED(BOOST_ASIO_HAS_IO_URING)>,
    setting<struct boost_asio_use_ts_executor_as_default,
            REPRISE_IS_DEFINED(BOOST_ASIO_USE_TS_EXECUTOR_AS_DEFAULT)>,
    setting<struct boost_asio_disable_small_block_recycling,
            REPRISE_IS_DEFINED(BOOST_ASIO_DISABLE_SMALL_BLOCK_RECYCLING)>,
    setting<struct glibcxx_debug, REPRISE_IS_DEFINED(_GLIBCXX_DEBUG)>,
    setting<struct libcpp_version, REPRISE_IS_DEFINED(_LIBCPP_VERSION)>,
    setting<struct boost_asio_recycling_allocator_cache_size,
            BOOST_ASIO_RECYCLING_ALLOCATOR_CACHE_SIZE>>;

/// The library defines it.
template <class Name, long Value>
REPRISE_NOT_EXPORTED void reprise_was_built_otherwise_but_this_program_has() noexcept;

/// The program defines it.
template <class Name, long Value>
REPRISE_NOT_EXPORTED void this_program_differs_but_reprise_was_built_with() noexcept;

using setting_mark = void (*)() noexcept;

/// Does nothing, but no optimiser may drop what it is given.
bool compare_build_settings(std::initializer_list<setting_mark> of_program) noexcept;

template <class... Names, long... Values>
static bool give_marks(bool (*take)(std::initializer_list<setting_mark>) noexcept,
                       setting_list<setting<Names, Values>...>) noexcept {
    return take({&reprise_was_built_otherwise_but_this_program_has<Names, Values>...,
                 &this_program_differs_but_reprise_was_built_with<Names, Values>...});
}

#ifndef REPRISE_BUILDING_LIBRARY

template <class Name, long Value>
void this_program_differs_but_reprise_was_built_with() noexcept {}

[[maybe_unused]] static const bool has_same_settings =
    give_marks(compare_build_settings, build_settings());

#endif

} // namespace reprise::detail
