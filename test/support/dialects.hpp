// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/numbered_jobs.hpp"
#include "text/json/json_writer.hpp"

namespace reprise::test {

/// Jobs whose `claude` is a stand-in: it adds its prompt to `prompts` as a line, runs what follows
/// `run: ` in it, and answers "done".
struct origin_fixture : numbered_jobs_fixture {
    origin_fixture() {
        folder.write("bin/claude", R"sh(#!/bin/sh
prompt=$(cat)
printf '%s\n' "$prompt" >>"$HOME/prompts"
eval "$(printf '%s\n' "$prompt" | sed -n '1s/.*run: //p')" || exit
echo '{"type":"result","subtype":"success","is_error":false,"result":"done"}'
)sh");
        for (const std::string role : {"AUTHOR", "COMMITTER"}) {
            variables["GIT_" + role + "_NAME"] = "tester";
            variables["GIT_" + role + "_EMAIL"] = "tester@localhost";
        }
    }

    ran check(std::string_view workflow) const {
        folder.write("w.yaml", workflow);
        return sh("reprise check w.yaml");
    }

    /// The outputs of the job's items, with spaces between.
    std::string outputs() const {
        std::vector<std::string> all;
        for (const auto& result : sh("reprise results $J").lines()) {
            all.push_back(text::to_plain_text(result.at("output")));
        }
        return text::join(all, " ");
    }
};

} // namespace reprise::test
