// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "batch/batch_job.hpp"

#include <map>

namespace reprise::detail {

/// Gives each record of one ended batch exactly one result, whatever its files hold.
///
/// It commits page by page, and skips what an earlier process has already committed.
class result_collector {
public:
    /// The references must outlive it.
    result_collector(batch_job& job, const submission& sent, batch_info info, batch_spool& spool);

    /// Returns false, and commits nothing, if the results show that the batch is someone else's.
    /// Throws `failure_error` if answers that the provider has counted do not arrive.
    asio::awaitable<bool> collect();

private:
    bool is_someone_elses() const;
    bool answers_are_overdue() const;
    asio::awaitable<void> read_files();
    asio::awaitable<outcome<void>> download(const std::string& file, int attempt);
    asio::awaitable<void> read_spool();
    void read_line(std::string_view line);
    /// Nothing says which they were, so they count as the dearest.
    asio::awaitable<void> count_lost_answers() const;
    asio::awaitable<void> fail_the_rest();
    std::optional<failure> failure_of(std::size_t index);
    asio::awaitable<void> commit_page();

    batch_job* job_;
    const submission* sent_;
    batch_info info_;
    batch_spool* spool_;
    std::vector<bool> answered_;
    std::map<std::size_t, failure> errors_; // Held back, in case a duplicate line has an answer.
    std::map<std::int64_t, std::pair<std::size_t, outcome<model_reply>>> page_;
    std::size_t seen_ = 0;
    std::size_t own_lines_ = 0;
    bool saw_answer_ = false;
    bool saw_unreadable_file_ = false;
    bool saw_strangers_ = false;
    bool saw_own_tag_ = false; // In a line that is otherwise unreadable.
};

} // namespace reprise::detail
