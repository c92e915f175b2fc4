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

} // namespace

std::string cost_in_words(const reprise::token_usage& usage) {
    return usage.priced_tokens == 0
               ? ""
               : reprise::format_dollars(dollars_of(usage)) + (usage.cost() ? "" : " and more");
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
        lines += "Cost: " + (usage.priced_tokens > 0 ? cost_in_words(usage, status.failed_usage)
                                                     : "not known");
        const auto unpriced = usage.input_tokens + usage.output_tokens - usage.priced_tokens;
        lines += unpriced > 0 ? "; " + grouped(unpriced) + " tokens have no price (see --prices)\n"
                              : "\n";
    }
    if (status.max_cost) {
        lines += "Cost limit: " + reprise::format_dollars(*status.max_cost) + ", with " +
                 reprise::format_dollars(status.counted_cost) + " counted against it\n";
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
    if (usage != reprise::token_usage()) {
        lines += "  tokens: " + scaled(usage.input_tokens) + " in, " + scaled(usage.output_tokens) +
                 " out\n  cost: " +
                 (usage.cost() ? reprise::format_dollars(*usage.cost() * scale)
                               : "not known, because a price is missing") +
                 '\n';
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
