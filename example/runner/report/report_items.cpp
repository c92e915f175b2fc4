// SPDX-License-Identifier: BSL-1.0

#include "job_console.hpp"
#include "report/report_sections.hpp"

namespace runner {
namespace {

std::string anchor_of(const report_data& data, const shown_item& item) {
    return "item-" + std::to_string(&item - data.shown.data());
}

html attempt_row(const reprise::stored_attempt& attempt) {
    const auto& record = attempt.record;
    const auto& error = *record.error;
    html label =
        tag("b", attempt.step + ", attempt " + std::to_string(record.number)) +
        tag("div", std::string(to_string(error.kind)) + " after " + readable(attempt.took));
    if (attempt.round > 1) {
        label += tag("div", "run " + std::to_string(attempt.round) + " of the item");
    }
    if (const auto& repair = record.repair) {
        label +=
            tag("div", (repair->error ? "then a repair that failed after " : "then a repair of ") +
                           readable(repair->took));
    }
    if (record.delay.count() > 0) {
        label += tag("div", "then a wait of " + readable(record.delay));
    }
    const html output =
        error.output() ? tag("pre", *error.output()) : tag("p", "note", "No output");
    const char* heading =
        attempt.fed_back ? "Feedback to the next attempt" : "The failure; not fed back";
    return table_row("td", {label, output, tag("p", "note", heading) + tag("pre", error.message)});
}

html item_details(const report_data& data, const shown_item& item, bool open) {
    const std::string status(to_string(item.status));
    const std::size_t failures = item.attempts.size() + item.attempts_left_out;
    html rows = table_row("th", {"Attempt", "Its output", "What followed"});
    for (const auto& attempt : item.attempts) {
        rows += attempt_row(attempt);
    }
    for (const auto& [step, output] : item.steps) {
        rows += table_row("td", {tag("b", step), tag("pre", output), html()});
    }
    const bool has_output = item.status <= reprise::item_status::exhausted;
    rows += table_row("td", {tag("b", "In the end: " + status),
                             has_output ? tag("pre", item.output) : html(),
                             item.error.empty() ? html(item.evidence) : tag("pre", item.error)});
    html body = tag("pre", item.item) + item.quotes;
    if (item.attempts_left_out > 0) {
        body +=
            tag("p", "note",
                "Its first " + std::to_string(item.attempts_left_out) + " attempts are left out.");
    }
    // A link to something inside a closed element opens it.
    const html content =
        tag("summary", tag("i", status, {}) + tag("b", one_line(item.id, 100)) + " " + status +
                           ", " + std::to_string(failures) +
                           (failures == 1 ? " failed attempt" : " failed attempts")) +
        html::element("div", {{"id", anchor_of(data, item)}},
                      body + tag("table", "attempts", rows));
    return (open ? html::element("details", {{"open", ""}}, content) : tag("details", content)) +
           "\n";
}

} // namespace

html item_link(const report_data& data, const shown_item& item) {
    return html::element("a", {{"href", '#' + anchor_of(data, item)}}, one_line(item.id, 24));
}

html dead_letters_section(const report_data& data, const invocation& asked) {
    const std::int64_t count = data.status.dead_letters;
    html body = tag("h2", "Dead letters");
    if (count == 0) {
        return tag("section", body + tag("p", "There are none."));
    }
    const std::string retry = retry_command_for(asked, data.status.id);
    html rows = table_row("th", {"Item", "Error", "To retry it alone"});
    std::int64_t listed = 0;
    for (const auto& item : data.shown) {
        if (item.is_dead_letter) {
            ++listed;
            rows += table_row("td", {item_link(data, item), one_line(item.error, 300),
                                     tag("code", retry + " --item=" + shell_word(item.id))});
        }
    }
    body += tag("p", "To retry all " + grouped(count) + ": " + tag("code", retry)) +
            tag("table", "letters", rows);
    if (listed < count) {
        body += tag("p", "note",
                    grouped(count - listed) + " more are left out; see " +
                        tag("code", command_for("dlq list", asked, data.status.id)));
    }
    return tag("section", body);
}

html items_section(const report_data& data, const invocation& asked) {
    html body = tag("h2", "Items");
    if (const auto left_out = std::ssize(data.endings) - std::ssize(data.shown); left_out > 0) {
        body +=
            tag("p", "note",
                "Of " + grouped(std::ssize(data.endings)) + " ended items, " + grouped(left_out) +
                    " are left out here, though counted above. To see any: " +
                    tag("code", command_for("report", asked, data.status.id) + " --item ID"));
    }
    for (const bool chosen : {true, false}) {
        for (const auto& item : data.shown) {
            if ((std::ranges::count(asked.items, item.id) > 0) == chosen) {
                body += item_details(data, item, chosen);
            }
        }
    }
    return tag("section", body);
}

} // namespace runner
