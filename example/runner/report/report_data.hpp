// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "report/html.hpp"

#include <reprise/store/job_store.hpp>

#include <map>
#include <set>
#include <vector>

namespace runner {

/// What failed attempts cost.
struct waste {
    std::int64_t attempts = 0;
    reprise::token_usage usage;
    double running_s = 0;
    double waiting_s = 0;

    void add(const reprise::stored_attempt& failed);
};

/// An item that the page shows in full. Its texts are cut to `report_data::max_text`.
struct shown_item {
    std::string id;
    reprise::item_status status = reprise::item_status::completed;
    std::string item;
    std::string output;
    std::string error;
    std::vector<reprise::stored_attempt> attempts;
    std::size_t attempts_left_out = 0; ///< The earliest.
    reprise::wall_time started_at;
    reprise::wall_time ended_at;
    bool is_dead_letter = false;
    std::vector<std::pair<std::string, std::string>> steps{}; ///< Each with its output.
    html quotes{};
    std::string evidence{}; ///< Its probabilities, or that it was amended.
};

/// A job's ended items, summed up in one pass. The sums cover them all; the details are bounded.
struct report_data {
    static constexpr std::size_t max_dead_letters = 100;
    static constexpr std::size_t max_recovered = 150;
    static constexpr std::size_t max_clean = 10;
    static constexpr std::size_t max_snapped = 50;
    static constexpr std::size_t max_attempts = 10;
    static constexpr std::size_t max_text = 1500;
    static constexpr std::size_t max_causes = 2000;
    static constexpr int last_attempt_number = 10; ///< It stands for all later ones too.

    /// Throws `reprise::usage_error` if one of the `chosen` items has not ended.
    report_data(const reprise::job_store& store, const std::string& job,
                std::set<std::string> chosen);

    reprise::job_status status;
    std::map<int, std::int64_t> completed_on_attempt;
    waste failed;
    std::map<std::string, waste> causes;
    std::vector<reprise::wall_time> endings;
    std::vector<reprise::wall_time> failures;
    reprise::wall_time first = reprise::wall_time::max();
    reprise::wall_time last;
    std::vector<shown_item> shown;

private:
    void count(const reprise::item_history& history);
    void show(const reprise::item_history& history);
};

/// The texts that the result quotes from, with each passage marked.
html marked_quotes(const reprise::item_result& result);

reprise::wall_time moment_of(const reprise::stored_attempt& failed);

} // namespace runner
