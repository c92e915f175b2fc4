// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace reprise::detail {

/// Whether both are regular files with equal content. It blocks.
inline bool have_same_bytes(const std::filesystem::path& a, const std::filesystem::path& b) {
    std::error_code failed;
    if (!is_regular_file(a, failed) || !is_regular_file(b, failed) ||
        file_size(a, failed) != file_size(b, failed)) {
        return false;
    }
    std::ifstream one(a, std::ios::binary);
    std::ifstream other(b, std::ios::binary);
    using bytes = std::istreambuf_iterator<char>;
    return one && other && std::equal(bytes(one), bytes(), bytes(other), bytes());
}

} // namespace reprise::detail
