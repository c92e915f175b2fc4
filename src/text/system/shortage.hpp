// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cerrno>
#include <system_error>

namespace reprise::detail {

/// A temporary file cannot be had, which is the machine's trouble whatever the code.
class no_temporary_file : public std::system_error {
public:
    using std::system_error::system_error;
};

/// Whether the code says that descriptors, memory or disk have run out.
inline bool is_shortage(const std::error_code& code) noexcept {
    const auto general = code.default_error_condition();
    const int number = general.category() == std::generic_category() ? general.value() : 0;
#ifdef EDQUOT
    if (number == EDQUOT) {
        return true;
    }
#endif
    return number == EMFILE || number == ENFILE || number == ENOMEM || number == ENOBUFS ||
           number == ENOSPC;
}

} // namespace reprise::detail
