// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "text/system/descriptor.hpp"
#include "text/system/shortage.hpp"

#include <fcntl.h>

#include <cstdlib>

namespace reprise::detail {

/// A file that only this user can read, and that is removed with the object.
class temporary_file {
public:
    /// Throws `no_temporary_file`.
    temporary_file() {
        const std::string chosen = process_environment("TMPDIR");
        const std::string folder = chosen.empty() ? "/tmp" : chosen;
        path_ = folder + "/reprise-XXXXXX";
        const int number = ::mkostemp(path_.data(), O_CLOEXEC);
        if (const int error = errno; number < 0) {
            throw no_temporary_file(error, std::generic_category(),
                                    "cannot make a temporary file in " + folder);
        }
        file_ = descriptor(number, "");
    }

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
