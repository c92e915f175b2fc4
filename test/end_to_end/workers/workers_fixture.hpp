// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/runner.hpp"

namespace reprise::test {

/// The job `j` in a database of its own, and real worker processes.
struct workers_fixture : runner_fixture {
    postgres_server& server = postgres_server::shared();
    std::string url = server.new_database();

    workers_fixture() { variables["REPRISE_STORE"] = url; }

    void detach(std::string_view workflow, int items) const {
        sh("seq " + std::to_string(items) + " >i.jsonl");
        const auto result = run(workflow, "--detach");
        BOOST_REQUIRE_MESSAGE(text::contains(result.err, "On each machine: reprise worker j"),
                              result.err);
    }

    /// Runs so many workers to their end.
    ran work(int workers, const std::string& flags = "") const {
        return sh(text::concat("for n in $(seq ", std::to_string(workers),
                               "); do reprise worker j ", flags, " & done; wait"));
    }

    json::value status() const { return sh("reprise status j --json").only(); }
};

} // namespace reprise::test
