// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

namespace reprise {

/// Remembers, in a job's store, what was written to its output files, so that a later run can tell
/// whether anybody has changed one. Its functions block, and throw what the store's do.
class written_files {
public:
    /// For the job of that id.
    written_files(job_store store, std::string job_id);

    /// `file`, if it is absent or is as it was last recorded. Otherwise the first such name beside
    /// it: `out.2.csv`, `out.3.csv` and so on.
    std::filesystem::path place_for(const std::filesystem::path& file) const;

    /// The same for results as JSON Lines. A file that a crash has left may be replaced too, if it
    /// holds nothing but results that the store has.
    std::filesystem::path place_for_results(const std::filesystem::path& file) const;

    /// Notes what the file holds now.
    void record(const std::filesystem::path& file) const;

    /// Forgets that, for a file that is about to grow.
    void reopen(const std::filesystem::path& file) const;

private:
    std::string recorded(const std::filesystem::path& file) const;
    void save(const std::filesystem::path& file, const std::string& digest) const;
    bool is_left_by_crash(const std::filesystem::path& file) const;

    job_store store_;
    std::string job_id_;
};

} // namespace reprise
