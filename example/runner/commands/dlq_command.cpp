// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
#include "job_console.hpp"
#include "output/output_files.hpp"
#include "output/result_output.hpp"

#include <reprise/store/job_store.hpp>

#include "output/result_forms.hpp"
#include <iostream>

namespace runner {
namespace {

bool is_narrowed(const invocation& asked) {
    return !asked.letters.item_id.empty() || !asked.letters.cause_id.empty();
}

std::string letter_in_full(const reprise::dead_letter& letter) {
    std::string text = "Item " + one_line(letter.id) + " failed in step " + one_line(letter.step) +
                       " [cause " + letter.cause_id +
                       "]\n  item: " + one_line(reprise::to_json_text(letter.item)) +
                       "\n  error: " + file_prefix(letter.item) +
                       one_line(reprise::error_for_people(letter.error));
    for (const auto& attempt : letter.attempts) {
        const auto& record = attempt.record;
        const auto& error = record.error.value();
        text += "\n  " + one_line(attempt.step) + ", run " + std::to_string(attempt.round) +
                ", attempt " + std::to_string(record.number) + " (" +
                std::string(to_string(error.kind)) + "): " + one_line(error.message);
        text += error.output() ? "\n    output: " + one_line(*error.output()) : "";
        if (const auto& repair = record.repair) {
            text += "\n    repair: " + (repair->error ? one_line(repair->error->message) : "done");
        }
    }
    return text;
}

std::int64_t print_causes(const reprise::job_store& store, const invocation& asked) {
    const result_output out;
    const auto causes = store.dead_letter_causes(asked.job);
    for (const auto& cause : causes) {
        const boost::json::object line{{"cause", cause.id},
                                       {"count", cause.count},
                                       {"description", cause.description},
                                       {"example", cause.example}};
        out.write_line(asked.json ? reprise::to_json_text(line)
                                  : std::to_string(cause.count) + '\t' + cause.id + '\t' +
                                        one_line(cause.description) + "\n\t\tsuch as: " +
                                        one_line(reprise::error_for_people(cause.example), 300));
    }
    return std::ssize(causes);
}

std::int64_t print_letters(const reprise::job_store& store, const invocation& asked) {
    refuse_to_overwrite(asked.settings.output, asked);
    whole_output out(asked.settings.output);
    std::int64_t count = 0;
    store.for_each_dead_letter(asked.job, asked.letters, [&](const reprise::dead_letter& letter) {
        ++count;
        if (asked.json || asked.command == "dlq export") {
            out.write_line(to_json_line(letter));
        } else if (asked.command == "dlq show") {
            out.write_line(letter_in_full(letter));
        } else {
            out.write_line(one_line(letter.id) + '\t' + letter.cause_id + '\t' +
                           file_prefix(letter.item) +
                           one_line(reprise::error_for_people(letter.error), 300));
        }
    });
    if (count > 0 || !is_narrowed(asked)) {
        out.finish();
    }
    return count;
}

} // namespace

int dlq_command(const invocation& asked) {
    const reprise::job_store store(asked.store);
    std::int64_t count = 0;
    if (asked.command == "dlq purge") {
        count = store.purge_dead_letters(asked.job, asked.letters);
        result_output().write_line(asked.json ? R"({"purged":)" + std::to_string(count) + "}"
                                              : "Dead letters purged: " + std::to_string(count));
    } else {
        count =
            asked.command == "dlq stats" ? print_causes(store, asked) : print_letters(store, asked);
    }
    if (count == 0 && is_narrowed(asked)) {
        throw reprise::usage_error("the job '" + asked.job + "' has no such dead letter");
    }
    if (count == 0) {
        std::cerr << "The job has no dead letters.\n";
    }
    return all_well;
}

} // namespace runner
