// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "support/dialects.hpp"

namespace reprise::test {

/// The job runs in the repository `r`, with its store and its workflow outside.
struct worktree_fixture : origin_fixture {
    worktree_fixture() {
        variables["REPRISE_STORE"] = folder.path() / "store";
        sh("git init -q -b main r; cd r; mkdir sub; for f in shared mine staged gone sub/s; do "
           "echo 0 >$f; done; "
           "git config maintenance.auto false; echo ignored >.gitignore; git add .; git commit -qm "
           "first");
    }

    ran in_tree(const std::string& line) const { return sh("cd r; " + line); }

    void define(const std::string& items, const std::string& steps, const std::string& more = "") {
        next_job();
        folder.write("w.yaml", text::concat("map:\n  input: seq ", items,
                                            "\n  agent_template: ", steps, "\n", more));
    }

    ran go() const { return in_tree("reprise run ../w.yaml --job-id $J"); }

    /// The different contents that the file has in the commits of the refs that the results name.
    std::string kept(const std::string& file) const {
        return in_tree("for ref in $(reprise results $J | grep -o 'refs/reprise/[^\"]*'); do git "
                       "show $ref:" +
                       file + " 2>/dev/null; done | sort -u | xargs")
            .out;
    }

    void add_submodule() {
        variables.insert({{"GIT_CONFIG_COUNT", "1"},
                          {"GIT_CONFIG_KEY_0", "protocol.file.allow"},
                          {"GIT_CONFIG_VALUE_0", "always"}});
        sh("git init -q lib; cd lib; echo 0 >l; git add l; git commit -qm l; cd ../r; "
           "git submodule -q add ~/lib lib; git commit -qm lib");
    }

    /// How many merges, worktrees and branches there are.
    std::string counts() const {
        return in_tree("git rev-list --merges --count HEAD; git worktree list | wc -l; git branch "
                       "| wc -l")
            .out;
    }
};

} // namespace reprise::test
