// SPDX-License-Identifier: BSL-1.0

#include "money_words.hpp"

#include "job_console.hpp"
#include "report/html.hpp"

#include <cmath>

namespace runner {
namespace {

double dollars_of(const reprise::token_usage& usage) {
    return static_cast<double>(usage.nanodollars) / 1e9;
}

/// Why the cost is not known in full, as the end of a sentence.
std::string gaps_in(const reprise::token_usage& usage) {
    std::string gaps;
    const auto unpriced = usage.input_tokens + usage.output_tokens - usage.priced_tokens;
    if (unpriced > 0) {
        gaps += "; " + grouped(unpriced) + " tokens have no price (see --prices)";
    }
    if (usage.unreported_calls > 0) {
        gaps += "; " + grouped(usage.unreported_calls) +
                (usage.unreported_calls == 1 ? " call" : " calls") + " reported no tokens";
    }
    if (usage.unreported_nanodollars > 0 && unpriced == 0) {
        gaps += "; up to " +
                reprise::format_dollars(static_cast<double>(usage.unreported_nanodollars) / 1e9) +
                " more may be billed";
    }
    return gaps;
}

/// `of_items` is what the ended items have spent, and `of_job` the whole ledger.
std::string projected_cost(const reprise::token_usage& of_items, const reprise::token_usage& of_job,
                           double scale) {
    if (of_items.priced_tokens < of_items.input_tokens + of_items.output_tokens ||
        (of_job.unreported_calls > 0 && of_job.unreported_nanodollars == 0)) {
        return "not known, because a price is missing";
    }
    const double known = dollars_of(of_items) * scale;
    const double unreported = static_cast<double>(of_job.unreported_nanodollars) / 1e9 * scale;
    return reprise::format_dollars(known) +
           (unreported > 0 ? " to " + reprise::format_dollars(known + unreported) +
                                 ", since some calls reported no tokens"
                           : "");
}

} // namespace

std::string cost_in_words(const reprise::token_usage& usage) {
    if (usage.cost()) {
        return usage.priced_tokens + usage.nanodollars > 0
                   ? reprise::format_dollars(dollars_of(usage))
                   : "";
    }
    return usage.nanodollars > 0 ? "at least " + reprise::format_dollars(dollars_of(usage)) : "";
}

std::string cost_in_words(const reprise::token_usage& usage, const reprise::token_usage& failed) {
    return cost_in_words(usage) + (failed.nanodollars > 0
                                       ? ", " + percent(dollars_of(failed), dollars_of(usage), 0) +
                                             " of it on failed attempts"
                                       : "");
}

std::string spending_lines(const reprise::job_status& status) {
    const auto& usage = status.usage;
    std::string lines;
    if (usage != reprise::token_usage()) {
        lines += "Tokens: " + std::to_string(usage.input_tokens) + " in, " +
                 std::to_string(usage.output_tokens) + " out\n";
        lines += "Cost: " +
                 (cost_in_words(usage).empty() ? "not known"
                                               : cost_in_words(usage, status.failed_usage)) +
                 gaps_in(usage) + '\n';
    }
    if (status.max_cost) {
        lines += "Cost limit: " + reprise::format_dollars(*status.max_cost) + ", with " +
                 reprise::format_dollars(status.counted_cost) + " counted against it" +
                 (status.counted_cost > *status.max_cost ? ", which is over it\n" : "\n");
    }
    if (status.reused > 0) {
        lines += "Stored answers reused, at no cost: " + std::to_string(status.reused) + '\n';
    }
    return lines;
}

std::string projection_of(const reprise::job_store& store, const reprise::job_status& status,
                          int max_parallel, bool has_batches) {
    reprise::token_usage usage;
    double seconds = 0;
    store.for_each_history(status.id, [&](const reprise::item_history& item) {
        usage += item.usage;
        for (const auto& attempt : item.attempts) {
            usage += attempt.record.error->usage();
        }
        seconds += reprise::to_seconds(item.ended_at - item.started_at);
    });
    const auto& items = status.items;
    if (items.ended() == 0 || items.pending() == 0) {
        return {};
    }
    const double scale = static_cast<double>(items.pending()) / static_cast<double>(items.ended());
    const auto scaled = [&](std::int64_t count) {
        return grouped(std::llround(static_cast<double>(count) * scale));
    };
    std::string lines = "Projected for the other " + grouped(items.pending()) + ", from the " +
                        grouped(items.ended()) +
                        (items.ended() == 1 ? " that has ended:\n" : " that have ended:\n");
    if (usage != reprise::token_usage() || !status.usage.cost()) {
        lines += "  tokens: " + scaled(usage.input_tokens) + " in, " + scaled(usage.output_tokens) +
                 " out\n  cost: " + projected_cost(usage, status.usage, scale) + '\n';
    }
    const double turns = std::ceil(static_cast<double>(items.pending()) / max_parallel);
    const double time = turns * seconds / static_cast<double>(items.ended());
    return lines + "  time: " +
           (has_batches
                ? "as long as the provider takes for a batch"
                : readable(reprise::from_seconds(time < 10 ? time : std::round(time))) + " with " +
                      std::to_string(max_parallel) + " at a time, unless a rate limit slows them") +
           '\n';
}

} // namespace runner
