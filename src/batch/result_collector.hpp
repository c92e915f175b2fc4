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
    /// The arguments must outlive it.
    result_collector(batch_job& job, const submission& sent, const batch_info& info,
                     batch_spool& spool);

    /// Returns false, and commits nothing, if the results show that the batch is someone else's.
    asio::awaitable<bool> collect();

private:
    asio::awaitable<void> read_files();
    asio::awaitable<outcome<void>> download(const std::string& file, int attempt);
    asio::awaitable<void> read_spool();
    void read_line(std::string_view line);
    asio::awaitable<void> fail_the_rest();
    std::optional<failure> failure_of(std::size_t index);
    asio::awaitable<void> commit_page();

    batch_job* job_;
    const submission* sent_;
    const batch_info* info_;
    batch_spool* spool_;
    std::vector<bool> answered_;
    std::map<std::size_t, failure> errors_; // Held back, in case a duplicate line has an answer.
    std::map<std::int64_t, std::pair<std::size_t, outcome<model_reply>>> page_;
    std::size_t seen_ = 0;
    bool saw_strangers_ = false;
    bool saw_own_tag_ = false; // In a line that is otherwise unreadable.
};

} // namespace reprise::detail
