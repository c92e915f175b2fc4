// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/records.hpp>

#include <filesystem>
#include <functional>
#include <memory>

namespace reprise {

namespace detail {
struct access;
}

/// Where jobs are kept, and the way to look at them.
///
/// These functions block, and work while a job runs in any process. Copies are thread-safe. They
/// throw `usage_error` for an unknown job and `store_error` for a store that cannot be read, or
/// whose format is newer than this library's.
class job_store {
public:
    /// Says what the steps of a job are, given its `source`; empty if it cannot.
    using source_reader = std::string (*)(std::string_view source);

    /// The version of the format that this library writes.
    static constexpr int format_version = 3;

    /// `location` is a `postgresql://` URL as libpq reads it, or an SQLite file if it is one
    /// already or ends in `.db`, `.sqlite` or `.sqlite3`; otherwise a folder that holds one. The
    /// tables are made when the first job starts.
    ///
    /// A job of format 1 or 2 has what is known of its steps only in its source. For jobs that
    /// came from workflow files, give `outline_of_workflow` as `outline_of`.
    explicit job_store(const std::string& location = ".reprise",
                       source_reader outline_of = nullptr);

    /// The oldest first.
    std::vector<std::string> job_ids() const;

    /// Those that have not been through all their stages, running or not. The oldest first.
    std::vector<std::string> unfinished_job_ids() const;

    /// The job's status, in one consistent view.
    job_status status(const std::string& job_id) const;

    /// What was given as `job_definition::source`.
    std::string source(const std::string& job_id) const;

    /// The names of the steps that each item goes through; empty if they are not known.
    std::vector<std::string> step_names(const std::string& job_id) const;

    /// Visits the ended items in input order.
    void for_each_result(const std::string& job_id,
                         const std::function<void(const item_result&)>& visit) const;

    /// The same, with each item's attempts and times.
    void for_each_history(const std::string& job_id,
                          const std::function<void(const item_history&)>& visit) const;

    /// Visits the chosen dead letters in input order.
    void for_each_dead_letter(const std::string& job_id, const letter_choice& choice,
                              const std::function<void(const dead_letter&)>& visit) const;

    /// How many finished steps the chosen dead letters hold, which a retry from the first step
    /// repeats.
    std::int64_t finished_steps(const std::string& job_id, const letter_choice& choice = {}) const;

    /// The causes of the dead letters, the most common first.
    std::vector<failure_cause> dead_letter_causes(const std::string& job_id) const;

    /// Takes dead letters out of the queue, and returns how many. Their results stay, as failed.
    /// A running job is refused.
    std::int64_t purge_dead_letters(const std::string& job_id,
                                    const letter_choice& choice = {}) const;

    /// Whether many workers can run one of its jobs together, as they can on PostgreSQL.
    bool is_shared() const noexcept { return !url_.empty(); }

    /// Throws `usage_error`, with the way out, unless it is shared.
    void require_shared() const;

    /// For messages: the file, or the URL without its password.
    const std::string& name() const noexcept { return name_; }

    /// The SQLite file, as an absolute path; empty for a shared store.
    const std::filesystem::path& file() const noexcept { return file_; }

    /// That file and those beside it that belong to it, whether they are there or not.
    std::vector<std::filesystem::path> files() const;

    /// As it was given.
    source_reader outline_reader() const noexcept { return outline_of_; }

private:
    friend struct detail::access;

    std::filesystem::path file_;
    std::string url_;
    std::string name_;
    source_reader outline_of_;
};

} // namespace reprise
