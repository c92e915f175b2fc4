// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"
#include "workflow/control/job_control.hpp"

namespace reprise::detail {

class job_context;

/// A moment of `time` as a person reads it.
std::string local_time_of(const clock& time, time_point moment);

/// Shows a job's outages in its trace and its progress, and stores what a later run needs of them.
class outage_log {
public:
    explicit outage_log(job_context& job) noexcept : job_(&job) {}

    /// Fills in what earlier runs have stored, and passes the holds on. On the store's thread.
    void load(store_backend& store, job_memory& memory);

    /// Reports what has changed in `job_control` since the last call. Returns whether an outage has
    /// begun or ended.
    bool follow();

    /// Says no more of the outage, though it may not be over.
    void clear();

    /// Stores when the step's service last answered, if tasks may have been set aside.
    void note_answers(const std::string& step);

private:
    job_context* job_;
    std::optional<outage> shown_;
    std::map<std::string, time_point> stored_answers_;
    bool has_history_ = false;
};

} // namespace reprise::detail
