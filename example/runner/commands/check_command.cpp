// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "job_console.hpp"
#include "output/result_output.hpp"

#include <iostream>

namespace runner {
namespace {

namespace json = boost::json;

json::object plan_as_json(const reprise::step_plan& step) {
    json::array delays;
    std::ranges::transform(step.delays, std::back_inserter(delays), reprise::seconds_value);
    json::object made{{"name", step.name},
                      {"max_runs", step.max_runs},
                      {"delays_s", std::move(delays)},
                      {"longest_wait_s", reprise::seconds_value(step.longest_wait)},
                      {"item_runs", step.item_runs}};
    if (step.max_repairs > 0) {
        made["max_repairs"] = step.max_repairs;
    }
    return made;
}

std::string plan_in_words(const reprise::step_plan& step) {
    constexpr std::size_t shown = 12;
    std::string line =
        one_line(step.name) +
        (step.max_runs == 1 ? ": 1 run" : ": up to " + std::to_string(step.max_runs) + " runs");
    if (step.item_runs > 1) {
        line += " (" + std::to_string(step.max_runs / step.item_runs) + " in each of " +
                std::to_string(step.item_runs) + " runs of the item)";
    }
    if (step.max_repairs > 0) {
        line += ", with a repair after each failure";
    }
    for (std::size_t i = 0; i < std::min(step.delays.size(), shown); ++i) {
        line += (i == 0 ? "; delays " : ", ") + readable(step.delays[i]);
    }
    line += step.delays.size() > shown ? ", ..." : "";
    return step.max_runs == 1 ? line : line + "; longest total wait " + readable(step.longest_wait);
}

void show_text(const result_output& out, const std::string& title, std::string_view text) {
    constexpr std::size_t most_shown = 2000;
    std::string_view rest = first_bytes(text, most_shown);
    if (!text.empty()) {
        out.write_line(one_line(title));
    }
    while (!rest.empty()) {
        const auto line = rest.substr(0, rest.find('\n'));
        out.write_line("  | " + one_line(line));
        rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    }
    if (text.size() > most_shown) {
        out.write_line("  and " + std::to_string(text.size() - most_shown) + " more bytes");
    }
}

} // namespace

int check_command(const invocation& asked) {
    const auto workflow = reprise::workflow_file::load(asked.file, asked.settings);
    const auto tell = [](const std::vector<std::string>& notes) {
        for (const auto& note : notes) {
            std::cerr << one_line(note) << '\n';
        }
    };
    tell(workflow.notes());
    tell(workflow.lacks());
    const auto input = workflow.survey_input();
    const auto survey = input.value_or(reprise::input_survey());
    tell(survey.notes);
    const result_output out;
    if (asked.json) {
        json::object report;
        std::ranges::transform(workflow.plan(), std::back_inserter(report["steps"].emplace_array()),
                               plan_as_json);
        json::array prompts;
        for (const auto& one : survey.prompts) {
            prompts.push_back(
                json::object{{"step", one.step}, {"system", one.system}, {"prompt", one.prompt}});
        }
        if (!prompts.empty()) {
            report["prompts"] = std::move(prompts);
        }
        out.write_line(reprise::to_json_text(report));
        return all_well;
    }
    out.write_line(asked.file + " is valid" +
                   (input ? "; items in its input: " + std::to_string(input->items) : ""));
    for (const auto& step : workflow.plan()) {
        out.write_line("  " + plan_in_words(step));
    }
    for (const auto& one : survey.prompts) {
        show_text(out, "The system prompt of " + one.step + " for the first item:", one.system);
        show_text(out, "The prompt of " + one.step + " for the first item:", one.prompt);
    }
    return all_well;
}

} // namespace runner
