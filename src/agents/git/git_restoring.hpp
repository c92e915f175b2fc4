// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "agents/work/aside_folder.hpp"

namespace reprise::detail {

/// Neither is set if nothing was set aside, or another process holds it.
struct restoration {
    bool is_whole = false;
    std::string conflict; ///< What is not back, and where it is.
};

/// Puts back the changes that `git_recovery` has set aside. Throws `std::runtime_error`.
asio::awaitable<restoration> put_back(const git_repository& git, aside_folder& aside,
                                      std::string label);

/// `entries` are as `git update-index -z --index-info` reads them.
asio::awaitable<void> set_index(const git_repository& git, std::string entries);

} // namespace reprise::detail
