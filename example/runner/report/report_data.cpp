// SPDX-License-Identifier: BSL-1.0

#include "report/report_data.hpp"

#include "job_console.hpp"
#include "output/result_forms.hpp"

namespace runner {
namespace {

std::string cut(std::string_view text) {
    const auto kept = first_bytes(text, report_data::max_text);
    return kept.size() == text.size()
               ? std::string(text)
               : std::string(kept) + "\n[" + std::to_string(text.size() - kept.size()) +
                     " more bytes are left out]";
}

std::string cut(const boost::json::value& value) {
    const bool is_text = value.is_string() && !reprise::big_integer_digits(value);
    const std::string text =
        is_text ? std::string(value.get_string()) : reprise::to_json_text(value);
    return cut(std::string_view(text));
}

} // namespace

reprise::wall_time moment_of(const reprise::stored_attempt& failed) {
    return reprise::wall_time(std::chrono::floor<reprise::wall_time::duration>(
        failed.record.failed_at.time_since_epoch()));
}

void waste::add(const reprise::stored_attempt& failed) {
    ++attempts;
    usage += failed.record.error->usage();
    running_s += reprise::to_seconds(failed.took);
    waiting_s += reprise::to_seconds(failed.record.delay);
}

report_data::report_data(const reprise::job_store& store, const std::string& job,
                         std::set<std::string> chosen)
    : status(store.status(job)) {
    std::size_t dead_letters = 0;
    std::size_t recovered = 0;
    std::size_t clean = 0;
    std::size_t snapped = 0;
    const auto is_snapped = [](const boost::json::value& quote) {
        return quote.at("snapped").get_bool();
    };
    const auto has_room = [&](const reprise::item_history& history) {
        if (history.is_dead_letter) {
            return ++dead_letters <= max_dead_letters;
        }
        if (history.attempts.empty() && std::ranges::any_of(history.result.quotes, is_snapped)) {
            return ++snapped <= max_snapped;
        }
        return history.attempts.empty() ? ++clean <= max_clean : ++recovered <= max_recovered;
    };
    store.for_each_history(job, [&](const reprise::item_history& history) {
        count(history);
        if (chosen.erase(history.result.id) > 0 || has_room(history)) {
            show(history);
        }
    });
    if (!chosen.empty()) {
        throw reprise::usage_error("the job '" + job + "' has no item '" +
                                   one_line(*chosen.begin()) + "' that has ended");
    }
}

void report_data::count(const reprise::item_history& history) {
    if (history.result.status == reprise::item_status::completed) {
        const auto failed_first = std::ranges::count_if(
            history.attempts, [](const auto& one) { return !one.record.superseded(); });
        ++completed_on_attempt[static_cast<int>(
            std::min<std::ptrdiff_t>(failed_first + 1, last_attempt_number))];
    }
    for (const auto& attempt : history.attempts) {
        const std::string cause = describe_cause(attempt, history.result.id);
        causes[causes.size() < max_causes || causes.contains(cause) ? cause : "Other causes"].add(
            attempt);
        failed.add(attempt);
        failures.push_back(moment_of(attempt));
    }
    endings.push_back(history.ended_at);
    first = std::min(first, history.started_at);
    last = std::max(last, history.ended_at);
}

void report_data::show(const reprise::item_history& history) {
    const auto& result = history.result;
    const std::size_t kept = std::min(history.attempts.size(), max_attempts);
    shown.push_back(
        {result.id,
         result.status,
         cut(result.item),
         cut(result.output),
         cut(std::string_view((result.error.empty() ? "" : file_prefix(result.item)) +
                              reprise::error_for_people(result.error))),
         {history.attempts.end() - static_cast<std::ptrdiff_t>(kept), history.attempts.end()},
         history.attempts.size() - kept,
         history.started_at,
         history.ended_at,
         history.is_dead_letter});
    shown.back().quotes = marked_quotes(result);
    if (!result.amended.empty()) {
        shown.back().evidence = "Amended by a person";
    } else if (!result.probabilities.empty()) {
        shown.back().evidence = "Probabilities: " + cut(boost::json::value(result.probabilities));
    }
    for (const auto& output : result.steps) {
        shown.back().steps.emplace_back(output.key(), cut(output.value()));
    }
    for (auto& attempt : shown.back().attempts) {
        auto& error = *attempt.record.error;
        error.message = cut(std::string_view(error.message));
        if (error.output()) {
            error.set_output(cut(std::string_view(*error.output())));
        }
    }
}

} // namespace runner
