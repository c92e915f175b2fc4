// SPDX-License-Identifier: BSL-1.0

#include "text/system/platform.hpp"

#include <fcntl.h>

#ifdef _WIN32
#include <io.h>
#include <sys/stat.h>

#include <algorithm>
#include <random>
#else
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>
#endif

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace reprise::platform {
namespace {

#ifdef _WIN32

int open_nameless(const std::string& stem) {
    std::random_device random;
    const std::string name = stem + std::to_string(random()) + std::to_string(random());
    return ::_open(name.c_str(),
                   _O_RDWR | _O_CREAT | _O_EXCL | _O_BINARY | _O_TEMPORARY | _O_NOINHERIT,
                   _S_IREAD | _S_IWRITE);
}

unsigned at_most_a_gigabyte(std::size_t size) {
    return static_cast<unsigned>(std::min<std::size_t>(size, 1U << 30U));
}

std::int64_t write_at(int file, std::string_view bytes, std::int64_t offset) {
    return ::_lseeki64(file, offset, SEEK_SET) < 0
               ? -1
               : ::_write(file, bytes.data(), at_most_a_gigabyte(bytes.size()));
}

std::int64_t read_at(int file, std::span<char> into, std::int64_t offset) {
    return ::_lseeki64(file, offset, SEEK_SET) < 0
               ? -1
               : ::_read(file, into.data(), at_most_a_gigabyte(into.size()));
}

int resize_file(int file, std::int64_t size) {
    return ::_chsize_s(file, size) == 0 ? 0 : -1;
}

void close_file(int file) {
    ::_close(file);
}

#else

int open_nameless(const std::string& stem) {
    std::string name = stem + "XXXXXX";
    const int file = ::mkostemp(name.data(), O_CLOEXEC);
    if (file >= 0) {
        ::unlink(name.c_str());
    }
    return file;
}

std::int64_t write_at(int file, std::string_view bytes, std::int64_t offset) {
    return ::pwrite(file, bytes.data(), bytes.size(), offset);
}

std::int64_t read_at(int file, std::span<char> into, std::int64_t offset) {
    return ::pread(file, into.data(), into.size(), offset);
}

int resize_file(int file, std::int64_t size) {
    return ::ftruncate(file, size);
}

void close_file(int file) {
    ::close(file);
}

#endif

} // namespace

std::tm local_calendar(std::time_t moment) noexcept {
    std::tm local{};
#ifdef _WIN32
    ::localtime_s(&local, &moment);
#else
    ::localtime_r(&moment, &local);
#endif
    return local;
}

std::optional<std::uint64_t> descriptor_limit() noexcept {
#ifndef _WIN32
    if (rlimit files{};
        ::getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur != RLIM_INFINITY) {
        return files.rlim_cur;
    }
#endif
    return std::nullopt;
}

void tune_socket([[maybe_unused]] std::uintptr_t handle) noexcept {
#ifndef _WIN32
    const int socket = static_cast<int>(handle);
    ::fcntl(socket, F_SETFD, FD_CLOEXEC);
#ifdef TCP_KEEPIDLE
    const auto set = [&](int option, int value) {
        ::setsockopt(socket, IPPROTO_TCP, option, &value, sizeof value);
    };
    set(TCP_KEEPIDLE, 60);
    set(TCP_KEEPINTVL, 15);
    set(TCP_KEEPCNT, 4);
#endif
#endif
}

template <class Call>
std::size_t nameless_file::checked(const Call& call) const {
    for (;;) {
        if (const auto result = call(); result >= 0) {
            return static_cast<std::size_t>(result);
        }
        if (const int error = errno; error != EINTR) {
            throw std::system_error(error, std::generic_category(),
                                    "cannot use a temporary file in " + directory_);
        }
    }
}

std::chrono::nanoseconds time_since_boot() noexcept {
#ifdef CLOCK_BOOTTIME
    timespec now{};
    ::clock_gettime(CLOCK_BOOTTIME, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
#else
    return std::chrono::steady_clock::now().time_since_epoch();
#endif
}

nameless_file::nameless_file(std::string directory) : directory_(std::move(directory)) {
    const std::string stem = directory_ + "/reprise-batch-";
    checked([&] { return descriptor_ = open_nameless(stem); });
}

nameless_file::~nameless_file() {
    close_file(descriptor_);
}

void nameless_file::write(std::string_view bytes, std::uint64_t offset) const {
    for (std::size_t done = 0; done < bytes.size();) {
        done += checked([&] {
            return write_at(descriptor_, bytes.substr(done),
                            static_cast<std::int64_t>(offset + done));
        });
    }
}

std::size_t nameless_file::read(std::span<char> into, std::uint64_t offset) const {
    return checked([&] { return read_at(descriptor_, into, static_cast<std::int64_t>(offset)); });
}

void nameless_file::truncate(std::uint64_t size) const {
    checked([&] { return resize_file(descriptor_, static_cast<std::int64_t>(size)); });
}

} // namespace reprise::platform
