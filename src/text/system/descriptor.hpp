// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <unistd.h>

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace reprise::detail {

/// Throws `std::system_error`, saying `what`.
inline void write_all(int file, std::string_view bytes, const std::string& what) {
    while (!bytes.empty()) {
        const auto written = ::write(file, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) {
            throw std::system_error(errno, std::generic_category(), what);
        }
        bytes.remove_prefix(written < 0 ? 0 : static_cast<std::size_t>(written));
    }
}

/// Owns a file descriptor.
class descriptor {
public:
    descriptor() noexcept = default;

    /// Takes what a system call returned. Throws `std::system_error`, saying `what`, if it failed.
    descriptor(int number, const std::string& what) : number_(number) {
        if (number < 0) {
            throw std::system_error(errno, std::generic_category(), what);
        }
    }

    descriptor(descriptor&& other) noexcept : number_(other.release()) {}

    descriptor& operator=(descriptor other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }

    ~descriptor() {
        if (number_ >= 0) {
            ::close(number_);
        }
    }

    int get() const noexcept { return number_; }
    int release() noexcept { return std::exchange(number_, -1); }
    explicit operator bool() const noexcept { return number_ >= 0; }

    void write_all(std::string_view bytes, const std::string& what) const {
        detail::write_all(number_, bytes, what);
    }

private:
    int number_ = -1;
};

} // namespace reprise::detail
