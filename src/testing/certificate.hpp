// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <filesystem>
#include <string>

struct ssl_ctx_st;

namespace reprise::testing {

/// A self-signed certificate made at run time. Its public part is a temporary file while it lives.
class certificate {
public:
    /// Makes one for `names`, in the form of a subjectAltName, and gives it and its key to
    /// `context`.
    certificate(ssl_ctx_st* context, const std::string& names);
    certificate(const certificate&) = delete;
    certificate& operator=(const certificate&) = delete;
    ~certificate();

    const std::filesystem::path& file() const noexcept { return file_; }

private:
    std::filesystem::path file_;
};

} // namespace reprise::testing
