// SPDX-License-Identifier: BSL-1.0

#include "job_console.hpp"
#include "money_words.hpp"
#include "report/report_sections.hpp"

namespace runner {
namespace {

/// A row with a label, a bar and the count's share of `whole`.
html bar_row(const html& label, const std::string& colour, std::int64_t count, std::int64_t whole) {
    const std::string share = percent(static_cast<double>(count), static_cast<double>(whole));
    const html bar = html::element("i", {{"class", colour}, {"style", "width:" + share}}, {});
    return table_row("td",
                     {label, tag("div", "bar", count > 0 ? bar : html()), grouped(count), share});
}

std::string time_of(double seconds) {
    return readable(reprise::from_seconds(seconds < 1 ? seconds : std::round(seconds * 10) / 10));
}

std::int64_t tokens_of(const reprise::token_usage& usage) {
    return usage.input_tokens + usage.output_tokens;
}

html figure(const std::string& value, const std::string& label) {
    return tag("div", tag("b", value) + tag("span", label));
}

html money_section(const reprise::job_status& status) {
    const auto& usage = status.usage;
    html figures;
    if (!cost_in_words(usage).empty()) {
        const auto spent = static_cast<double>(usage.nanodollars);
        const auto lost = static_cast<double>(status.failed_usage.nanodollars);
        figures = figure(cost_in_words(usage),
                         status.max_cost
                             ? "spent, of at most " + reprise::format_dollars(*status.max_cost)
                             : "spent") +
                  figure(reprise::format_dollars(lost / 1e9),
                         "on failed attempts: " + percent(lost, spent));
        if (usage.cost() && status.items.completed > 0) {
            figures += figure(reprise::format_dollars(*usage.cost() /
                                                      static_cast<double>(status.items.completed)),
                              "for each completed item");
        }
    }
    if (usage.unreported_calls > 0) {
        figures += figure(grouped(usage.unreported_calls), "calls that reported no tokens");
    }
    if (usage.unreported_nanodollars > 0 && tokens_of(usage) == usage.priced_tokens) {
        figures +=
            figure(reprise::format_dollars(static_cast<double>(usage.unreported_nanodollars) / 1e9),
                   "more may be billed");
    }
    if (tokens_of(usage) > usage.priced_tokens) {
        figures += figure(grouped(tokens_of(usage) - usage.priced_tokens),
                          "tokens whose price is not known");
    }
    if (status.reused > 0) {
        figures += figure(grouped(status.reused), "stored answers reused, at no cost");
    }
    return figures.source().empty()
               ? html()
               : tag("section", tag("h2", "Money") + tag("div", "figures", figures));
}

} // namespace

html outcomes_section(const report_data& data) {
    const auto& items = data.status.items;
    html rows;
    for (const auto& [name, count] :
         {std::pair("completed", items.completed), std::pair("exhausted", items.exhausted),
          std::pair("skipped", items.skipped), std::pair("failed", items.failed),
          std::pair("pending", items.pending())}) {
        rows += bar_row(name, name, count, items.total);
    }
    return tag("section", tag("h2", "Outcomes") + tag("table", "bars", rows));
}

html attempts_section(const report_data& data) {
    html rows;
    for (const auto& [number, count] : data.completed_on_attempt) {
        const char* later = number == report_data::last_attempt_number ? "+" : "";
        rows += bar_row("attempt " + std::to_string(number) + later, "completed", count,
                        data.status.items.completed);
    }
    return tag("section",
               tag("h2", "Success by attempt number") + tag("table", "bars", rows) +
                   tag("p", "note", "Completed items. Failed attempts of all their steps count."));
}

html cost_section(const report_data& data) {
    const waste& failed = data.failed;
    const auto all = tokens_of(data.status.usage);
    const auto lost = tokens_of(failed.usage);
    const html figures =
        figure(grouped(failed.attempts), "failed attempts") +
        figure(grouped(lost),
               "tokens on them: " + percent(static_cast<double>(lost), static_cast<double>(all)) +
                   " of " + grouped(all) + " (" + grouped(failed.usage.input_tokens) + " in, " +
                   grouped(failed.usage.output_tokens) + " out)") +
        figure(time_of(failed.running_s), "spent in them, over all items") +
        figure(time_of(failed.waiting_s), "of waiting after them");
    return money_section(data.status) +
           tag("section", tag("h2", "What failures cost") + tag("div", "figures", figures));
}

html causes_section(const report_data& data) {
    constexpr std::size_t most = 15;
    std::vector<std::pair<std::string, waste>> ranked(data.causes.begin(), data.causes.end());
    std::ranges::sort(ranked, [](const auto& a, const auto& b) {
        return std::tie(b.second.attempts, a.first) < std::tie(a.second.attempts, b.first);
    });
    html rows =
        table_row("th", {"Step, kind and message", "Attempts", "Tokens", "Cost", "Time", "Waits"});
    for (const auto& [cause, cost] : std::span(ranked).first(std::min(ranked.size(), most))) {
        rows += table_row("td", {cause, grouped(cost.attempts), grouped(tokens_of(cost.usage)),
                                 cost_in_words(cost.usage), time_of(cost.running_s),
                                 time_of(cost.waiting_s)});
    }
    html body = ranked.empty() ? tag("p", "No attempt failed.") : tag("table", "numbers", rows);
    if (ranked.size() > most) {
        body +=
            tag("p", "note", std::to_string(ranked.size() - most) + " rarer causes are left out.");
    }
    return tag("section", tag("h2", "Causes of failed attempts") + body);
}

} // namespace runner
