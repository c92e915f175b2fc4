// SPDX-License-Identifier: BSL-1.0

// Agents do random things. Each piece of work is a word of its own, which is noted once it exists.

#include "support/worktrees.hpp"

#include <random>

namespace reprise::test {

/// Run N of any agent does what line N of `plans` says. It never destroys work itself.
constexpr const char* random_agent = R"sh(#!/bin/sh
run=1; until mkdir ~/runs/$run 2>/dev/null; do run=$((run + 1)); done
work() { word=work-$run-$((count += 1))-end; echo $word >>"$1" && echo $word >>~/words; }
commit() { git add -- "$@" && git commit -qm agent -- "$@"; }
for act in $(sed -n ${run}p ~/plans); do
    case $act in
    edit) work shared ;;
    add) mkdir -p d; work d/new$run ;;
    stage) git add -A ;;
    commit) work own$run; commit own$run shared ;;
    copy) cp -n ~/r/keys.env . ;;
    detach) git checkout -q --detach ;;
    submodule | loose)
        [ -e lib/.git ] || git submodule -q update --init || continue
        work lib/new$run
        [ $act = loose ] || { (cd lib; commit new$run); commit lib; } ;;
    init) git init -q in$run; work in$run/f; (cd in$run; commit f); commit in$run ;;
    fail) exit 1 ;;
    kill) kill -9 $PPID; sleep 60 ;;
    esac
done >/dev/null 2>&1
echo done
)sh";

constexpr unsigned seeds = 6;

struct random_agents_fixture : worktree_fixture {
    std::mt19937 random;

    explicit random_agents_fixture(unsigned seed) : random(seed) {
        add_submodule();
        folder.write("bin/own", random_agent);
        std::string plans;
        for (int run = 0; run < 40; ++run) {
            for (auto acts = random() % 4; acts > 0; --acts) {
                plans += one_of({"edit ", "edit ", "add ", "add ", "stage ", "commit ", "commit ",
                                 "commit ", "copy ", "detach ", "submodule ", "loose ", "init "});
            }
            plans += one_of({"\n", "\n", "\n", "fail\n", "fail\n", "kill\n"});
        }
        folder.write("plans", plans);
        in_tree("mkdir ~/runs; echo KEY=the-users-own-key | tee keys.env >~/words");
    }

    std::string one_of(std::initializer_list<const char*> choices) {
        return std::data(choices)[random() % choices.size()];
    }

    /// The words that are in no file, and under no ref of any repository.
    std::string lost_words() const {
        return in_tree(
                   R"sh({ find . -name '*.lock' -prune -o -type f -print0 | xargs -0 grep -hIs -e work- -e KEY=
            for head in $(find . -name HEAD ! -path '*/logs/*' ! -path '*/refs/*'); do
                git --git-dir ${head%HEAD} --work-tree . log --all -m -p $(git --git-dir ${head%HEAD} --work-tree . log -g --format=%H refs/stash --)
            done; } 2>/dev/null | grep -o -e 'work-[0-9-]*end' -e 'KEY=.*' | sort -u >~/found
            sort -u ~/words | comm -23 - ~/found)sh")
            .out;
    }

    /// Whether they can be reached or not.
    std::string commits_with_keys() const {
        return in_tree("git cat-file --batch-all-objects --batch-check | awk '$2 == \"commit\" "
                       "{print $1}' | "
                       "xargs git grep -l the-users-own-key")
            .out;
    }

    void run_with_retries(const std::string& keys, const std::string& more) {
        const std::string step =
            "{agent: own, prompt: x, retry: {max_attempts: 2, backoff: none}" + keys + "}";
        define("3", text::concat("[", step, ", ", step, "]"),
               text::concat(more, "\nagents: {own: {command: [own]}}\non_item_failure: ",
                            one_of({"dlq", "dlq", "skip", "retry"})));
        std::string command = "run ../w.yaml --job-id $J";
        for (int turn = 0; turn < 5; ++turn) {
            const std::string word = "work-0-" + std::to_string(turn) + "-end";
            in_tree(text::concat("for tree in . .reprise-worktrees/*/; do echo ", word,
                                 " >>$tree/mine; done; echo ", word, " >>~/words"));
            const ran job = in_tree("reprise " + command);
            BOOST_TEST((job.status <= 1 || job.status == 137), job.err);
            BOOST_TEST(lost_words() == "", command << ": " << lost_words() << job.err);
            command = job.status == 137 ? "resume $J"
                                        : one_of({"dlq retry $J", "dlq retry $J --keep-finished"});
        }
        BOOST_TEST(commits_with_keys() == "");
    }
};

BOOST_AUTO_TEST_SUITE(safety_suite)

BOOST_AUTO_TEST_CASE(whatever_agents_do_in_worktrees_no_only_copy_goes_and_no_key_is_committed) {
    for (unsigned seed = 1; seed <= seeds; ++seed) {
        BOOST_TEST_CONTEXT("seed " << seed) {
            random_agents_fixture(seed).run_with_retries("",
                                                         "  max_parallel: 1\n  worktrees: true");
        }
    }
}

BOOST_AUTO_TEST_CASE(the_same_holds_with_git_recovery) {
    for (unsigned seed = 1; seed <= seeds; ++seed) {
        BOOST_TEST_CONTEXT("seed " << seed) {
            random_agents_fixture(seed).run_with_retries(", git_recovery: true",
                                                         "  max_parallel: 1");
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
