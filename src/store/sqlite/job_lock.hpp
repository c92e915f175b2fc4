// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstdint>
#include <filesystem>

namespace reprise::detail {

/// Says who runs a job of an SQLite store: one byte of a lock file for each job. The system frees
/// it when its holder dies, so there is never a stale lock.
class job_lock {
public:
    explicit job_lock(const std::filesystem::path& store_file)
        : store_file_(store_file), file_(store_file.string() + "-lock") {}
    job_lock(const job_lock&) = delete;
    job_lock& operator=(const job_lock&) = delete;
    ~job_lock();

    bool try_lock(std::int64_t job);
    bool is_locked(std::int64_t job) const;

private:
    std::filesystem::path store_file_;
    std::filesystem::path file_;
    int descriptor_ = -1;
};

} // namespace reprise::detail
