// SPDX-License-Identifier: BSL-1.0

// The commands that the user is told to type next.

#include "command_line.hpp"

#include <reprise/store/job_store.hpp>

namespace runner {

std::string shell_word(const std::string& text) {
    if (text.find_first_not_of(
            "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./") ==
        std::string::npos) {
        return text;
    }
    std::string quoted = "'";
    for (const char c : text) {
        quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
    }
    return quoted + "'";
}

std::string command_for(std::string_view verb, const invocation& asked, const std::string& job) {
    const reprise::job_store store(asked.store);
    const std::string shown = store.is_shared() ? store.name() : asked.store;
    return "reprise " + std::string(verb) + " " + job +
           (asked.store_is_implied ? "" : " --store " + shell_word(shown)) +
           (asked.env_file.empty() ? "" : " --env-file " + shell_word(asked.env_file));
}

std::string retry_command_for(const invocation& asked, const std::string& job,
                              const reprise::letter_choice& choice) {
    const bool saves = reprise::job_store(asked.store).finished_steps(job, choice) > 0;
    return command_for("dlq retry", asked, job) + (choice.exhausted ? " --exhausted" : "") +
           (saves ? " --keep-finished" : "");
}

} // namespace runner
