// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/numbered_jobs.hpp"

namespace reprise::test {

/// Jobs over the rows of `i.csv`, whose model gives the replies that a test has listed.
struct verdict_fixture : numbered_jobs_fixture {
    std::optional<loopback_provider> provider;

    verdict_fixture() { folder.write("i.csv", "id,text\n1,first\n"); }

    void answer_with(script replies) { use(provider.emplace(std::move(replies))); }
    void answer_by(testing::reply_function respond) { use(provider.emplace(std::move(respond))); }

    std::size_t calls() const { return provider.value().requests().size(); }

    static std::string map_of(std::string_view steps, std::string_view more = "") {
        return text::concat("map: {input: i.csv, max_parallel: 1, agent_template: [", steps, "]}\n",
                            more);
    }

    /// A model step, with `more` among its keys.
    static std::string model_step(std::string_view more,
                                  std::string_view llm = "prompt: '${item.text}'") {
        return text::concat("{llm: {model: openai/a, ", llm, "}, ", more, "}");
    }

    /// The job's results as CSV, without the byte-order mark and the carriage returns.
    std::string table() const {
        return sh("reprise results $J --table t.csv && tail -c +4 t.csv | tr -d '\\r'").out;
    }

    /// The output of the one item as JSON, or its status and its error.
    std::string outcome_of(const std::string& workflow) {
        const ran job = start(workflow);
        if (job.lines().size() != 1) {
            return text::concat("exit ", std::to_string(job.status), ": ", job.err);
        }
        const json::value result = job.only();
        const text::json_view line(result);
        return line["status"].string() == "completed"
                   ? to_json_text(line["output"].copy())
                   : text::concat(line["status"].string(), ": ", line["error"].string());
    }
};

} // namespace reprise::test
