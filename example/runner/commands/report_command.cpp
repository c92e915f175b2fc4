// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "embedded_files.hpp"
#include "output/output_files.hpp"
#include "output/result_forms.hpp"
#include "output/result_output.hpp"
#include "report/report_sections.hpp"

#include <iostream>

namespace runner {
namespace {

std::string report_page(const report_data& data, const invocation& asked) {
    const auto& status = data.status;
    html body = tag("h1", status.name) +
                tag("p", "Job " + tag("code", status.id) + " is " + status.state() + ", with " +
                             grouped(status.items.total) +
                             (status.items.total == 1 ? " item." : " items."));
    if (!status.stop_cause.empty()) {
        body += tag("p", "It stopped because: " + reprise::error_for_people(status.stop_cause));
    }
    for (const auto* answers : {&status.setup, &status.reduce}) {
        for (const auto& [step, answer] : *answers) {
            body += tag("section", tag("h2", "The answer of " + std::string(step)) +
                                       tag("pre", bare_text(answer)));
        }
    }
    body += tag("div", "pair", outcomes_section(data) + attempts_section(data)) +
            cost_section(data) + causes_section(data) + timeline_section(data) +
            dead_letters_section(data, asked) + items_section(data, asked) +
            tag("p", "note",
                "Attempts of setup, of reduce and of pending items are left out, though "
                "their tokens are in the total. Attempts in a batch have no time of their own.");
    // The policy forbids scripts and every request, whatever should find its way into the page.
    return "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
           "<meta http-equiv=\"Content-Security-Policy\" "
           "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
           "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n" +
           tag("title", "Reprise: " + status.id).source() + "\n<style>\n" +
           std::string(embedded_file("report/report.css")) + "</style></head>\n" +
           tag("body", body).source() + "</html>";
}

} // namespace

int report_command(const invocation& asked) {
    const auto store = store_of(asked);
    const report_data data(store, asked.job, {asked.items.begin(), asked.items.end()});
    const reprise::written_files written(store, asked.job);
    std::string file = asked.settings.output;
    if (file.empty()) {
        file = written.place_for(asked.job + ".html");
        std::cerr << why_beside(asked.job + ".html", file);
    }
    refuse_to_overwrite(file, asked);
    whole_output out(file);
    out.write_line(report_page(data, asked));
    out.finish();
    record_if_possible(written, file);
    if (file != "-") {
        std::cerr << "Wrote " << file << '\n';
    }
    return all_well;
}

} // namespace runner
