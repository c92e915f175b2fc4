// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

#include <string>
#include <string_view>

namespace runner {

/// Where results go: standard output, or a file. Each line is written at once.
class result_output {
public:
    /// Opens `file`, if it is not empty, without changing it yet. Throws `reprise::usage_error`.
    explicit result_output(std::string file = {});
    result_output(const result_output&) = delete;
    result_output& operator=(const result_output&) = delete;
    ~result_output();

    /// Empties a regular file, and returns whether it is one.
    bool start_afresh() const;

    /// Throws `std::runtime_error` with the cause.
    void write_line(std::string line) const;

private:
    std::string file_;
    int descriptor_ = 1;
};

/// An output for what is read from `store`. Throws `reprise::usage_error` if `file` is the store.
result_output output_beside(const reprise::job_store& store, const std::string& file);

} // namespace runner
