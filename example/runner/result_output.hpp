// SPDX-License-Identifier: BSL-1.0

#pragma once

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

    bool is_regular_file() const;
    /// Whether it is standard output, and a person reads that.
    bool is_terminal() const;

    /// Empties a regular file.
    void start_afresh() const;

    /// Outside a regular file, control characters are escaped. Throws `std::runtime_error`.
    void write_line(std::string line) const;

private:
    std::string file_;
    int descriptor_ = 1;
    bool may_be_shown_ = true;
};

} // namespace runner
