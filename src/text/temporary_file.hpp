// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/descriptor.hpp"

#include <fcntl.h>

#include <cstdlib>
#include <filesystem>

namespace reprise::detail {

/// A file that only this user can read, and that is removed with the object.
class temporary_file {
public:
    temporary_file()
        : path_(std::filesystem::temp_directory_path() / "reprise-XXXXXX"),
          file_(::mkostemp(path_.data(), O_CLOEXEC), "cannot make a temporary file") {}

    ~temporary_file() { ::unlink(path_.c_str()); }

    const std::string& path() const noexcept { return path_; }
    void append(std::string_view bytes) const {
        file_.write_all(bytes, "cannot write a temporary file");
    }

private:
    std::string path_;
    descriptor file_;
};

} // namespace reprise::detail
