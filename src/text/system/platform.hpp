// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <chrono>
#include <cstdint>
#include <ctime>
#include <optional>
#include <span>
#include <string>
#include <string_view>

/// All that `reprise::retry` and `reprise::llm` ask of the system beyond C++ and Asio.
namespace reprise::platform {

std::tm local_calendar(std::time_t moment) noexcept;

/// A steady time that goes on while the machine is suspended, where the system has one.
std::chrono::nanoseconds time_since_boot() noexcept;

/// How many descriptors this process may have open; empty if there is no such limit.
std::optional<std::uint64_t> descriptor_limit() noexcept;

/// Keeps a TCP socket from child processes, and has its keep-alive probes begin after a minute.
void tune_socket(std::uintptr_t handle) noexcept;

/// A file that has no name, or loses it as it closes. All its functions throw `std::system_error`.
class nameless_file {
public:
    explicit nameless_file(std::string directory);
    nameless_file(const nameless_file&) = delete;
    nameless_file& operator=(const nameless_file&) = delete;
    ~nameless_file();

    void write(std::string_view bytes, std::uint64_t offset) const;

    /// Returns how many bytes it has read: none at the end.
    std::size_t read(std::span<char> into, std::uint64_t offset) const;
    void truncate(std::uint64_t size) const;

private:
    template <class Call>
    std::size_t checked(const Call& call) const;

    std::string directory_;
    int descriptor_ = -1;
};

} // namespace reprise::platform
