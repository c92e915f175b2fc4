// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/runner.hpp"

#include <atomic>

namespace reprise::test {

/// Jobs that ask a simulated provider about numbered items, each under a fresh id in `$J`.
struct numbered_jobs_fixture : runner_fixture {
    int jobs = 0;

    void next_job() { variables["J"] = "j" + std::to_string(++jobs); }

    ran start(std::string_view workflow, const std::string& flags = "") {
        next_job();
        folder.write("w.yaml", workflow);
        return sh("reprise run w.yaml --job-id $J " + flags);
    }

    /// A map of one model step, with `more` among the step's keys.
    std::string asking(int items, int at_once, std::string_view more,
                       std::string_view llm = "") const {
        sh(text::concat("seq ", std::to_string(items), " >i.jsonl"));
        return text::concat("map: {input: i.jsonl, max_parallel: ", std::to_string(at_once),
                            ", agent_template: [{llm: {model: openai/a, prompt: '${item}', ", llm,
                            "}, ", more, "}]}\n");
    }

    /// The job's completed and pending items, and its dead letters.
    std::string standing() const {
        const auto status = sh("reprise status $J --json").only();
        return text::concat(to_json_text(status.at("completed")), " ",
                            to_json_text(status.at("pending")), " ",
                            to_json_text(status.at("dead_letters")));
    }
};

} // namespace reprise::test
