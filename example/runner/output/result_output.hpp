// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/file_draft.hpp>

#include <string>
#include <string_view>

namespace runner {

/// Whether the name is that of a regular file, and not one for a stream such as `/dev/stdout`.
bool names_regular_file(const std::string& file);

/// Where results go: standard output, or a file. Each line is written at once.
class result_output {
public:
    /// Opens `file`, if it is not empty, without changing it yet. Throws `reprise::usage_error`.
    explicit result_output(std::string file = {});
    result_output(const result_output&) = delete;
    result_output& operator=(const result_output&) = delete;
    ~result_output();

    bool is_regular_file() const { return is_regular_file_; }
    /// Whether it is standard output, and a person reads that.
    bool is_terminal() const;

    /// Empties a regular file.
    void start_afresh() const;

    /// Outside a regular file, control characters are escaped. Throws `std::runtime_error`.
    void write_line(std::string line) const;

private:
    std::string file_;
    int descriptor_ = 1;
    bool is_regular_file_ = false;
};

/// The same for output that is of use only whole: a file stays as it was until `finish`.
class whole_output {
public:
    /// Throws `reprise::usage_error`.
    explicit whole_output(const std::string& file);

    void write_line(std::string line) const;
    void finish();

private:
    std::optional<reprise::file_draft> draft_;
    std::optional<result_output> stream_;
};

} // namespace runner
