// SPDX-License-Identifier: BSL-1.0

#include "job_console.hpp"
#include "report/report_sections.hpp"

namespace runner {
namespace {

using reprise::to_seconds;
using reprise::wall_time;

/// How many items ended, and how many attempts failed, in each part of the job's time.
html activity_chart(const report_data& data) {
    constexpr std::size_t parts = 80;
    const double length = std::max(to_seconds(data.last - data.first), 1e-3);
    const auto counts_of = [&](const std::vector<wall_time>& moments) {
        std::array<double, parts> counts{};
        for (const auto moment : moments) {
            const double place = to_seconds(moment - data.first) / length * parts;
            ++counts.at(static_cast<std::size_t>(std::clamp<double>(place, 0, parts - 1)));
        }
        return counts;
    };
    const auto ended = counts_of(data.endings);
    const auto failed = counts_of(data.failures);
    double most = 0;
    for (std::size_t part = 0; part < parts; ++part) {
        most = std::max(most, ended.at(part) + failed.at(part));
    }
    const auto block = [&](const char* colour, double count) {
        return html::element("i", {{"class", colour}, {"style", "height:" + percent(count, most)}},
                             {});
    };
    html columns;
    for (std::size_t part = 0; part < parts; ++part) {
        const std::string title = grouped(std::llround(ended.at(part))) + " items ended, " +
                                  grouped(std::llround(failed.at(part))) + " attempts failed";
        columns +=
            html::element("div", {{"title", title}},
                          block("failed", failed.at(part)) + block("completed", ended.at(part)));
    }
    return tag("div", "columns", columns);
}

html item_lane(const report_data& data, const shown_item& item, double length) {
    html spans;
    const auto add = [&](const char* colour, wall_time from, wall_time to,
                         const std::string& what) {
        const std::string place =
            "left:" + percent(std::max(to_seconds(from - item.started_at), 0.0), length, 2) +
            ";width:" + percent(to_seconds(to - from), length, 2);
        if (to >= from) {
            spans += html::element(
                "i",
                {{"class", colour}, {"style", place}, {"title", what + ", " + readable(to - from)}},
                {});
        }
    };
    wall_time free_from = item.started_at;
    for (const auto& attempt : item.attempts) {
        const wall_time failed_at = moment_of(attempt);
        add("failed", failed_at - std::chrono::round<wall_time::duration>(attempt.took), failed_at,
            attempt.step + ": " + std::string(to_string(attempt.record.error->kind)));
        free_from =
            std::min(failed_at + std::chrono::round<wall_time::duration>(attempt.record.delay),
                     item.ended_at);
        if (attempt.record.delay.count() > 0) {
            add("wait", failed_at, free_from, "wait");
        }
    }
    if (item.status == reprise::item_status::completed) {
        add("completed", free_from, item.ended_at, "to its end");
    }
    return table_row("td", {item_link(data, item), tag("div", "lane", spans),
                            readable(item.ended_at - item.started_at)});
}

html time_axis(const std::string& from, reprise::duration length) {
    return tag("div", "axis", tag("span", from) + tag("span", readable(length)));
}

html key_entry(const char* colour, const char* meaning) {
    return tag("i", colour, {}) + meaning;
}

} // namespace

html timeline_section(const report_data& data) {
    constexpr std::size_t most_lanes = 20;
    if (data.endings.empty()) {
        return tag("section", tag("h2", "Timeline") + tag("p", "No item has ended."));
    }
    std::vector<const shown_item*> retried;
    reprise::duration longest = std::chrono::milliseconds(1);
    for (const auto& item : data.shown) {
        if (!item.attempts.empty() && retried.size() < most_lanes) {
            retried.push_back(&item);
            longest = std::max<reprise::duration>(longest, item.ended_at - item.started_at);
        }
    }
    html body =
        tag("h2", "Timeline") +
        tag("p", "key",
            key_entry("completed", "items ended") + key_entry("failed", "attempts failed")) +
        activity_chart(data) + time_axis("start", data.last - data.first);
    if (!retried.empty()) {
        html lanes;
        for (const auto* item : retried) {
            lanes += item_lane(data, *item, to_seconds(longest));
        }
        body += tag("h3", "Attempts and waits of the first items that had a failure, each from its "
                          "own start") +
                tag("p", "key",
                    key_entry("failed", "failed attempt") + key_entry("wait", "wait") +
                        key_entry("completed", "from there to completion")) +
                tag("table", "bars lanes", lanes);
    }
    return tag("section", body);
}

} // namespace runner
