// SPDX-License-Identifier: BSL-1.0

#include "store/sqlite/job_lock.hpp"

#include <reprise/store/records.hpp>

#include <thread>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

namespace reprise::detail {
namespace {

struct flock byte_of(std::int64_t job) {
    struct flock range{};
    range.l_type = F_WRLCK;
    range.l_whence = SEEK_SET;
    range.l_start = job;
    range.l_len = 1;
    return range;
}

} // namespace

job_lock::~job_lock() {
    if (descriptor_ >= 0) {
        ::close(descriptor_);
    }
}

bool job_lock::try_lock(std::int64_t job) {
    if (std::error_code ignored; descriptor_ < 0) {
        const auto mode = static_cast<mode_t>(status(store_file_, ignored).permissions()) & 0666U;
        descriptor_ = ::open(file_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, mode);
    }
    auto range = byte_of(job);
    // A command that a killed runner was just starting shares its lock until it has been executed.
    for (int tries = 0; tries < 100; ++tries) {
        if (descriptor_ >= 0 && ::fcntl(descriptor_, F_OFD_SETLK, &range) == 0) {
            return true;
        }
        if (descriptor_ < 0 || (errno != EAGAIN && errno != EACCES)) {
            throw store_error("cannot lock " + file_.string() + ": " +
                              std::generic_category().message(errno));
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    return false;
}

bool job_lock::is_locked(std::int64_t job) const {
    const int probe = ::open(file_.c_str(), O_RDONLY | O_CLOEXEC);
    if (probe < 0) {
        return false;
    }
    auto range = byte_of(job);
    const bool locked = ::fcntl(probe, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    ::close(probe);
    return locked;
}

} // namespace reprise::detail
