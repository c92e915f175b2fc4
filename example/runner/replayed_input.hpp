// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "job_console.hpp"

#include <cstdio>
#include <memory>

#include <sys/types.h>

namespace runner {

/// Standard input for each attempt of `reprise retry`. A file is shared with the command, so that
/// what the command leaves is there for the next reader. A pipe is read to its end first.
class replayed_input {
public:
    explicit replayed_input(job_console& console);

    /// The descriptor for an attempt, at the place where the first attempt found it.
    int rewound();

    /// Whether a pipe had data, of which no attempt has read any.
    bool was_taken_in_vain();

private:
    void look_at_position();

    std::unique_ptr<std::FILE, int (*)(std::FILE*)> copy_{nullptr, std::fclose};
    int descriptor_ = 0;
    off_t start_ = 0;
    bool is_unread_ = false;
};

} // namespace runner
