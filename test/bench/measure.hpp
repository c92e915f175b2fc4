// SPDX-License-Identifier: BSL-1.0

// What every benchmark program does: read its arguments, measure itself, print one line of JSON.

#pragma once

#include <sys/resource.h>

#include <chrono>
#include <ctime>
#include <exception>
#include <fstream>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace reprise::bench {

using arguments = std::vector<std::string>;
using figures = std::map<std::string, double>;

/// The most memory that the process has had resident. `getrusage` would count its parent's too.
inline double peak_bytes() {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word;) {
        if (double kibibytes = 0; word == "VmHWM:" && status >> kibibytes) {
            return kibibytes * 1024;
        }
    }
    throw std::runtime_error("/proc/self/status does not give VmHWM");
}

/// The CPU outside the kernel, which that tells apart only by sampling.
inline double user_seconds() {
    rusage used{};
    ::getrusage(RUSAGE_SELF, &used);
    return static_cast<double>(used.ru_utime.tv_sec) +
           (static_cast<double>(used.ru_utime.tv_usec) / 1e6);
}

/// What the whole process uses from this object's construction on.
class meter {
public:
    figures read() const {
        const std::chrono::duration<double> wall = std::chrono::steady_clock::now() - wall_;
        return {{"wall_s", wall.count()},
                {"cpu_s", static_cast<double>(std::clock() - cpu_) / CLOCKS_PER_SEC},
                {"user_s", user_seconds() - user_},
                {"bytes", peak_bytes() - bytes_}};
    }

private:
    double bytes_ = peak_bytes();
    double user_ = user_seconds();
    std::clock_t cpu_ = std::clock(); // User and system time, of all threads.
    std::chrono::steady_clock::time_point wall_ = std::chrono::steady_clock::now();
};

/// A figure counts only if the work was done.
inline void expect(bool holds, const char* otherwise) {
    if (!holds) {
        throw std::runtime_error(otherwise);
    }
}

/// The completion handler for `co_spawn` that lets an error out of `io_context::run`.
inline void rethrow(const std::exception_ptr& thrown) {
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

/// The body of `main`: calls `measure` with one argument for each name in `usage`.
inline int run_program(int argc, char** argv, std::initializer_list<const char*> usage,
                       figures (*measure)(const arguments&)) noexcept {
    try {
        const arguments given(argv + 1, argv + argc);
        if (given.size() != usage.size()) {
            std::cerr << "usage: " << argv[0];
            for (const char* name : usage) {
                std::cerr << ' ' << name;
            }
            std::cerr << '\n';
            return 2;
        }
        const char* separator = "{";
        for (const auto& [name, value] : measure(given)) {
            std::cout << separator << '"' << name << "\": " << std::to_string(value);
            separator = ", ";
        }
        std::cout << "}\n";
        return 0;
    } catch (const std::exception& error) {
        std::cerr << argv[0] << ": " << error.what() << '\n';
        return 1;
    }
}

} // namespace reprise::bench
