// SPDX-License-Identifier: BSL-1.0

#include "replayed_input.hpp"

#include <reprise/usage_error.hpp>

#include <iostream>
#include <system_error>

#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace runner {

replayed_input::replayed_input(job_console& console) {
    if (struct stat facts{}; ::fstat(STDIN_FILENO, &facts) == 0 && S_ISREG(facts.st_mode)) {
        start_ = ::lseek(STDIN_FILENO, 0, SEEK_CUR);
        return;
    }
    if (pollfd ready{STDIN_FILENO, POLLIN, 0}; ::poll(&ready, 1, 3000) == 0) {
        console.echo("reprise: waiting for the end of standard input; --no-input skips it\n");
    }
    const auto insist = [](bool worked) {
        if (!worked) {
            throw std::system_error(errno, std::generic_category(), "cannot keep standard input");
        }
    };
    descriptor_ = ::memfd_create("input", MFD_CLOEXEC);
    copy_.reset(::fdopen(descriptor_, "w+"));
    insist(copy_ != nullptr);
    std::size_t total = 0;
    for (std::string block(std::size_t{64} * 1024, '\0'); std::cin;) {
        const auto size =
            static_cast<std::size_t>(std::cin.read(block.data(), std::ssize(block)).gcount());
        total += size;
        if (total > (std::size_t{1} << 30U)) {
            throw reprise::usage_error("standard input is larger than the limit of 1 GiB");
        }
        insist(std::fwrite(block.data(), 1, size, copy_.get()) == size);
    }
    insist(std::fflush(copy_.get()) == 0);
    ::lseek(descriptor_, 0, SEEK_SET);
    is_unread_ = total > 0;
}

void replayed_input::look_at_position() {
    is_unread_ = is_unread_ && ::lseek(descriptor_, 0, SEEK_CUR) == 0;
}

int replayed_input::rewound() {
    look_at_position();
    ::lseek(descriptor_, start_, SEEK_SET);
    return descriptor_;
}

bool replayed_input::was_taken_in_vain() {
    look_at_position();
    return is_unread_;
}

} // namespace runner
