// SPDX-License-Identifier: BSL-1.0

#include "support/worktrees.hpp"

#include <random>

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(dialects_suite)

BOOST_FIXTURE_TEST_CASE(twenty_items_are_each_merged_once_though_the_runner_is_killed_at_random,
                        worktree_fixture) {
    // Items 1, 2 and 3 change one line, and all begin before any of them ends.
    folder.write("bin/work", R"sh(#!/bin/sh
if [ "$1" -le 3 ]; then
    echo "$1" >shared; touch "$HOME/began$1"
    until [ -e "$HOME/began1" ] && [ -e "$HOME/began2" ] && [ -e "$HOME/began3" ]; do sleep 0.01; done
fi
echo "$1" >>"file$1"; sleep 0.05; git add -A; git commit -qm "item $1"; sleep 0.05
)sh");
    define(
        "20",
        R"([{shell: 'echo note >>note${item}'}, {claude: 'run: work ${item}', commit_required: true}])",
        "  max_parallel: 5\nreduce: [{shell: cat file* note* | wc -l >../seen}]");
    const std::string dirt =
        in_tree("echo 1 >mine; echo 1 >staged; git add staged; echo 2 >staged; rm gone; "
                "echo 1 >new; git status --porcelain; git diff HEAD; git diff")
            .out;
    std::mt19937 random(20);
    int kills = 0;
    for (int status = 137; status == 137 && kills < 200; kills += status == 137 ? 1 : 0) {
        // Every other time its git commands die with it, as when the power fails.
        const std::string also = kills % 2 == 0 ? "" : "$(cat /proc/$!/task/*/children)";
        const auto pause = std::uniform_int_distribution(20, 200 + (20 * kills))(random);
        status =
            in_tree(text::concat("if reprise status $J >/dev/null; then set resume $J; else set "
                                 "run ../w.yaml --job-id $J; fi\n"
                                 "reprise \"$@\" >/dev/null 2>>../said & sleep ",
                                 text::format_number(pause / 1000.0), "; kill -STOP $!; for p in ",
                                 also, "; do kill -9 -$p; done; kill -9 $!; wait $!"))
                .status;
    }
    BOOST_TEST((kills >= 3 && standing() == "18 0 2"), kills << " kills: " << folder.read("said"));
    BOOST_TEST(counts() == "18\n3\n3\n");
    BOOST_TEST(
        in_tree("git log --format=%s | sort | uniq -d; git rev-list --count HEAD; cat ../seen")
            .out == "37\n36\n");
    BOOST_TEST(in_tree("git status --porcelain; git diff HEAD; git diff").out == dirt);
    BOOST_TEST(
        in_tree(
            "git fsck --no-dangling 2>&1; echo $?; find .git -name '*.lock' -o -name MERGE_HEAD")
            .out == "0\n");
    const std::string letters = sh("reprise results $J").out;
    const std::string branches = in_tree("git branch --no-merged --format='%(refname:short)'").out;
    for (const auto branch : text::split(text::trim(branches), '\n')) {
        BOOST_TEST(
            holds(letters,
                  text::concat("it conflicts in shared. Its work is kept on the branch ", branch)));
    }
}

BOOST_FIXTURE_TEST_CASE(items_see_no_uncommitted_file_and_a_job_that_ends_well_leaves_nothing,
                        worktree_fixture) {
    define("3",
           "[{shell: 'ls | xargs; test ${item} = 3 || { echo >f${item}; git add f*; "
           "git commit -qm f; }'}]",
           "  worktrees: true\n  max_parallel: 1");
    const ran job = in_tree("cd sub; touch private; reprise run ../../w.yaml --job-id $J");
    BOOST_TEST((job.status == 0 && outputs() == "s f1 s f1 f2 s"), job.err);
    BOOST_TEST(in_tree("git for-each-ref | wc -l").out == "1\n");
    BOOST_TEST(counts() == "2\n1\n1\n");
    BOOST_TEST(in_tree("git status --porcelain --ignored").out == "?? sub/private\n");
}

BOOST_FIXTURE_TEST_CASE(uncommitted_work_hinders_only_the_merge_that_would_touch_it,
                        worktree_fixture) {
    folder.write("names", "mine\nstaged\ngone\nnew\nignored\nshared\n");
    define("6", "[{shell: 'f=$(sed -n ${item}p ~/names); echo agent >$f; git add -f $f; git commit "
                "-qm $f', commit_required: true}]");
    in_tree("git config merge.autoStash true; rm gone; for f in mine staged new ignored; do echo "
            "user >$f; done; git add staged");
    const ran job = go();
    BOOST_TEST((standing() == "1 0 5" && holds(job.out, "uncommitted changes in gone")), job.err);
    BOOST_TEST(in_tree("cat mine staged new ignored shared gone | xargs").out ==
               "user user user user agent\n");
    in_tree("git reset -q --hard; rm new ignored");
    BOOST_TEST((in_tree("reprise dlq retry $J").status == 0 && counts() == "6\n1\n1\n"));
}

BOOST_FIXTURE_TEST_CASE(a_failed_item_is_not_merged_and_its_retry_starts_afresh, worktree_fixture) {
    const std::string steps = "[{shell: 'echo x >>f; git add f; git commit -qm f', "
                              "commit_required: true}, {shell: test -e ~/ok}]";
    define("1", steps, "error_policy: {retry_config: {max_attempts: 2, backoff: none}}");
    BOOST_TEST(
        (holds(go().out, "kept on the branch reprise/j1/item-1-") && counts() == "0\n2\n2\n"));
    BOOST_TEST(in_tree("touch ~/ok; reprise dlq retry $J >/dev/null; cat f; rm ~/ok").out == "x\n");
    define("1", steps, "on_item_failure: skip");
    BOOST_TEST(
        (holds(go().out, "Its commits are on the branch reprise/j2/") && counts() == "1\n1\n2\n"));
    define("1", "[{shell: touch changed, commit_required: true}]");
    BOOST_TEST(holds(go().out, "A commit is required"));
}

BOOST_FIXTURE_TEST_CASE(a_merge_that_was_cut_short_among_its_files_is_undone_and_made_again,
                        worktree_fixture) {
    // The filter kills git, and the runner, when the job's tree has one new file of the two.
    folder.write("bin/cut", "#!/bin/sh\nif [ \"$PWD\" = ~/r ] && mkdir ~/cut; then kill -9 $(cat "
                            "~/runner) 0; fi; cat\n");
    in_tree("echo 'z filter=cut' >.git/info/attributes; git config filter.cut.smudge ~/bin/cut");
    define("1", "[{shell: 'echo $PPID >~/runner; echo 1 | tee a shared z; git add .; git commit "
                "-qm both', commit_required: true}]");
    BOOST_TEST((go().status == 137 && in_tree("cat a; ls .git/index.lock").status == 0));
    const ran job = in_tree("reprise resume $J");
    BOOST_TEST((job.status == 0 && counts() == "1\n1\n1\n"), job.err);
    BOOST_TEST(in_tree("git status --porcelain; cat a shared z").out == "1\n1\n1\n");
}

BOOST_FIXTURE_TEST_CASE(a_worktree_that_is_lost_is_made_again_and_never_taken_for_the_jobs_tree,
                        worktree_fixture) {
    define("1",
           "[{shell: echo x >f}, {shell: 'mkdir ~/once && rm .git && kill -9 $PPID && sleep 600; "
           "git add f; git commit -qm f'}]",
           "  worktrees: true");
    BOOST_TEST(in_tree("echo user >mine; reprise run ../w.yaml --job-id $J").status == 137);
    BOOST_TEST(in_tree("reprise resume $J >/dev/null; cat f mine").out == "x\nuser\n");
}

BOOST_FIXTURE_TEST_CASE(without_a_repository_the_job_stops_before_any_step, worktree_fixture) {
    define("3", "[{shell: touch ~/ran, commit_required: true}]");
    const ran job = sh("reprise run w.yaml --job-id $J");
    BOOST_TEST((holds(job.err, "does not run in a git repository") && standing() == "0 3 0"));
    BOOST_TEST(sh("test -e ran").status == 1);
    BOOST_TEST(holds(
        check("map: {worktrees: false, agent_template: [{shell: a, commit_required: true}]}").err,
        "commit_required needs worktrees"));
}

BOOST_FIXTURE_TEST_CASE(the_path_of_an_item_that_is_a_file_leads_into_its_worktree,
                        worktree_fixture) {
    define("0", "[{shell: 'echo agent >${item.path}; git commit -qam s', commit_required: true}]");
    const ran job = in_tree("echo user >sub/s; reprise run ../w.yaml --job-id $J --input $PWD/sub");
    BOOST_TEST(
        (holds(job.out, "uncommitted changes in sub/s") && folder.read("r/sub/s") == "user\n"));
}

BOOST_FIXTURE_TEST_CASE(the_named_branch_has_the_commits_of_a_step_that_left_it, worktree_fixture) {
    for (const std::string action : {"dlq", "skip"}) {
        define("1",
               "[{shell: 'git checkout -q --detach; git commit -qm " + action +
                   " --allow-empty; false'}]",
               "  worktrees: true\non_item_failure: " + action);
        go();
        BOOST_TEST(in_tree("git log -1 --format=%s --branches=reprise/$J").out == action + "\n");
    }
}

BOOST_FIXTURE_TEST_CASE(work_whose_check_still_fails_is_not_merged, worktree_fixture) {
    const std::string commits = "[{shell: git commit -qm a --allow-empty, commit_required: true}, ";
    for (const char* check :
         {"{shell: test -e ~/ok, on_failure: {claude: FIX}}]",
          "{shell: test -e ~/ok, retry: {max_attempts: 1}, on_failure: {claude: FIX}}]",
          "{shell: test -e ~/ok}]\ndefaults: {on_failure: {claude: FIX}}",
          "{claude: 'run: false', on_failure: {claude: FIX}, validate: {shell: test -e ~/ok}}]"}) {
        for (const bool is_fixed : {false, true}) {
            const std::string before = in_tree("rm -f ~/ok; git rev-parse HEAD").out;
            define("1", text::replace_all(commits + check, "FIX",
                                          is_fixed ? "'run: touch ~/ok'" : "fix"));
            BOOST_TEST(go().status == (is_fixed ? 0 : 1), check);
            BOOST_TEST((in_tree("git rev-parse HEAD").out != before) == is_fixed, check);
        }
    }
}

BOOST_FIXTURE_TEST_CASE(an_item_that_goes_on_past_a_failure_is_merged_and_says_so,
                        worktree_fixture) {
    define("1", "[{shell: git commit -qm a --allow-empty, commit_required: true}, {shell: 'false', "
                "on_failure: {claude: fix, fail_workflow: false}}]");
    BOOST_TEST((holds(go().out, "went on, and was merged") && counts() == "1\n1\n1\n"));
}

BOOST_FIXTURE_TEST_CASE(an_item_whose_last_step_is_a_batch_is_still_checked_and_merged,
                        worktree_fixture) {
    const loopback_provider provider([](const received_request&) { return billed("fine"); });
    use(provider);
    for (const std::string more : {"", ", validate: {shell: 'echo ${step_2} >>~/checked'}"}) {
        define("1", "[{shell: git commit -qm a --allow-empty, commit_required: true}, {llm: "
                    "{model: openai/a, "
                    "prompt: '${item}', run_mode: batch, poll_interval: 10ms}" +
                        more + "}]");
        BOOST_TEST((go().status == 0 && outputs() == "fine"));
    }
    BOOST_TEST((counts() == "2\n1\n1\n" && folder.read("checked") == "fine\n"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
