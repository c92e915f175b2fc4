// SPDX-License-Identifier: BSL-1.0

#include "support/worktrees.hpp"

namespace reprise::test {

struct kept_work_fixture : worktree_fixture {
    /// One item in a worktree, whose agent runs `line`.
    ran agent_runs(const std::string& line, const std::string& keys = "",
                   const std::string& more = "") {
        define("1", text::concat("[{claude: 'run: ", line, "', ", keys, "}]"),
               "  worktrees: true\n" + more);
        return in_tree("reprise run ../w.yaml --job-id $J --quiet");
    }

    std::string in_worktree(const std::string& line) const {
        return in_tree("cd $(reprise results $J | grep -o '/[^\"]*/item-1-[0-9a-f]*\"]' | tr -d "
                       "'\"]') && " +
                       line)
            .out;
    }
};

BOOST_AUTO_TEST_SUITE(safety_suite)
BOOST_FIXTURE_TEST_SUITE(kept_work_cases, kept_work_fixture)

BOOST_AUTO_TEST_CASE(work_that_is_not_committed_makes_a_dead_letter_that_keeps_its_worktree) {
    for (const auto& [line, file] :
         {std::pair("echo work >shared", "shared"), std::pair("echo work >new", "new"),
          std::pair("echo 1 >mine; git commit -qam m; echo work >shared", "shared"),
          std::pair("git commit -qm e --allow-empty; echo work >new; git add new", "new")}) {
        const ran job = agent_runs(line);
        BOOST_TEST((job.status == 1 && holds(job.err, std::string("it has not committed ") + file)),
                   line);
        BOOST_TEST((standing() == "0 0 1" && in_worktree(std::string("cat ") + file) == "work\n"),
                   line);
    }
    define("1", "[{write_file: {path: written, content: x}}]", "  worktrees: true");
    BOOST_TEST((holds(go().out, "it has not committed written") && counts() == "0\n6\n6\n"));
}

BOOST_AUTO_TEST_CASE(what_is_left_beside_commits_is_kept_under_a_ref_that_is_named) {
    const ran job =
        agent_runs("echo 1 >shared; echo forgotten >new; echo x >ignored; git commit -qam s");
    const std::string ref(job.only().at("kept").at(0).as_string());
    BOOST_TEST((job.status == 0 && holds(job.err, ref) && holds(sh("reprise status $J").out, ref)));
    BOOST_TEST((kept("new") == "forgotten\n" && kept("ignored") == "\n"));
    BOOST_TEST((folder.read("r/shared") == "1\n" && counts() == "1\n1\n1\n"));
}

BOOST_AUTO_TEST_CASE(ignored_files_a_checks_report_and_copies_of_the_users_files_may_go) {
    folder.write("report.json", R"({"completion_percentage": 100})");
    folder.write("r/keys.env", "KEY=the-users-own\n");
    const ran job =
        agent_runs("echo x >ignored; cp ~/r/keys.env .",
                   "validate: {shell: cp ~/report.json sub, result_file: ./sub/report.json}");
    BOOST_TEST((job.status == 0 && in_tree("git for-each-ref | wc -l").out == "1\n"), job.err);
    agent_runs("git commit -qm e --allow-empty; cp ~/r/keys.env .; echo work >new");
    BOOST_TEST((kept("new") == "work\n" && kept("keys.env") == "\n"));
}

BOOST_AUTO_TEST_CASE(a_private_file_enters_git_under_no_name) {
    folder.write("r/.env.local", "API_KEY=the-users-own\n");
    for (const bool is_changed : {false, true}) {
        define("1",
               text::concat("[{shell: 'cp ~/r/.env.local .env",
                            is_changed ? "; echo A=1 >>.env" : "",
                            "'}, {shell: 'echo ${job_id} >f; git add f; git commit -qm f'}]"),
               "  worktrees: true");
        BOOST_TEST((go().status == 0 && counts().ends_with(is_changed ? "2\n2\n" : "1\n1\n")));
    }
    BOOST_TEST(in_worktree("tail -1 .env") == "A=1\n");
    BOOST_TEST(in_tree("git cat-file --batch-all-objects --batch | grep -ac users-own").out ==
               "0\n");
}

BOOST_AUTO_TEST_CASE(work_that_git_status_does_not_show_is_not_lost) {
    BOOST_TEST(holds(agent_runs("git update-index --assume-unchanged mine; echo work >mine").out,
                     "has not committed mine"));
    const std::string commits = "echo work >w; git add w; git commit -qm w; ";
    BOOST_TEST(
        holds(agent_runs(commits + "git checkout -q --detach main").out, "it has left its branch"));
    BOOST_TEST(agent_runs("git checkout -q --detach; " + commits + "git checkout -q -").status ==
               0);
    BOOST_TEST(in_tree("git log --glob=refs/reprise/kept/$J --format=%s | grep -cx w").out ==
               "1\n");
}

BOOST_AUTO_TEST_CASE(a_file_that_is_modified_from_the_start_is_no_work_of_the_items) {
    in_tree(
        R"(printf 'a\r\n' >w.bat; git add .; git commit -qm w; echo '*.bat text eol=crlf' >.git/info/attributes)");
    BOOST_TEST(agent_runs("touch w.bat; echo 1 >f; git add f; git commit -qm f").status == 0);
    BOOST_TEST(holds(agent_runs("chmod +x w.bat").out, "has not committed w.bat"));
}

BOOST_AUTO_TEST_CASE(undoing_a_step_leaves_what_the_finished_ones_made) {
    add_submodule();
    const std::string dies = "mkdir ~/$J && kill -9 $PPID && sleep 60";
    define("1",
           "[{shell: 'echo data >>.gitignore; mkdir data empty; echo costly >data/x'}, {shell: '" +
               dies + "; ls -d empty data/x | xargs; git commit -qam i'}]",
           "  worktrees: true");
    go();
    BOOST_TEST((in_tree("reprise resume $J").status == 0 && outputs() == "data/x empty"));
    agent_runs("git submodule -q update --init; (cd lib; echo line >>l; git commit -qam l); " +
               dies + "; git commit -qam p");
    BOOST_TEST(in_tree("reprise resume $J >/dev/null; git submodule -q update; cat lib/l").out ==
               "0\nline\n");
}

BOOST_AUTO_TEST_CASE(a_repository_that_holds_nothing_of_its_own_hinders_no_merge) {
    add_submodule();
    sh("cd lib; git checkout -q --detach; git commit -qm t --allow-empty; git tag v1; git checkout "
       "-q -");
    for (const std::string line :
         {"git clone -q --depth 1 --branch v1 file://$HOME/lib dep",
          "git submodule -q update --init; git -C lib checkout -q v1; git add lib",
          "git submodule -q update --init; git rm -qf lib"}) {
        const ran job = agent_runs(line + "; git commit -qm c --allow-empty");
        BOOST_TEST((job.status == 0 && counts().ends_with("1\n1\n")), line << job.err);
    }
}

BOOST_AUTO_TEST_CASE(a_retry_in_the_worktree_counts_the_commit_that_the_step_had_made) {
    agent_runs("test $AGAIN || { git commit -qm e --allow-empty; false; }",
               "commit_required: true");
    BOOST_TEST(in_tree("AGAIN=1 reprise dlq retry $J --keep-finished").status == 0);
}

BOOST_AUTO_TEST_CASE(an_ignored_link_in_a_merges_way_stays_and_a_fresh_start_is_advised) {
    in_tree("ln -s ../cfg ignored");
    const ran job = agent_runs("ln -s ../cfg ignored; git add -f ignored; git commit -qm i");
    BOOST_TEST((holds(job.err, "again: reprise dlq retry j1\n") &&
                in_tree("readlink ignored").out == "../cfg\n"));
}

BOOST_AUTO_TEST_CASE(an_exhausted_or_skipped_item_keeps_its_files_and_its_commits) {
    const std::string work =
        "echo committed >c; git add c; git commit -qm c; echo staged >s; git add s; "
        "echo loose | tee s >new";
    for (const bool is_skipped : {false, true}) {
        const ran job =
            is_skipped ? agent_runs(work + "; false", "", "on_item_failure: skip")
                       : agent_runs(work, "validate: {schema: true}, reprompt: {max_attempts: 1}");
        BOOST_TEST((holds(job.out, is_skipped ? "failed" : "exhausted") &&
                    holds(job.err, "refs/reprise/")));
        BOOST_TEST(kept("c") + kept("new") + kept("s") == "committed\nloose\nloose\n");
        BOOST_TEST(
            in_tree("git show $(git for-each-ref --format='%(refname)' refs/reprise/kept/$J)^2:s")
                .out == "staged\n");
    }
    BOOST_TEST(counts() == "0\n1\n3\n");
}

BOOST_AUTO_TEST_CASE(what_an_interrupted_step_did_is_kept_before_it_is_undone) {
    agent_runs("echo first-$(ls ~/once) >>shared; git commit -qam s; if mkdir ~/once; then touch "
               "~/once/x; "
               "echo loose >new; kill -9 $PPID; sleep 60; fi");
    BOOST_TEST(
        (in_tree("reprise resume $J").status == 0 && folder.read("r/shared") == "0\nfirst-x\n"));
    BOOST_TEST(kept("shared") + kept("new") == "0 first-\nloose\n");
}

BOOST_AUTO_TEST_CASE(keep_finished_goes_on_in_the_worktree_where_the_user_has_worked) {
    define("1",
           "[{shell: 'echo once >>~/ran; echo agent >a'}, {shell: 'test -e b && git add . && git "
           "commit -qm ab'}]",
           "  worktrees: true");
    go();
    in_worktree("echo user >b");
    BOOST_TEST(in_tree("reprise dlq retry $J --keep-finished >/dev/null && cat a b ~/ran").out ==
               "agent\nuser\nonce\n");

    agent_runs("echo once >>~/ran; echo uncommitted >c");
    in_worktree("git add c; git commit -qm c");
    const ran job = in_tree("reprise dlq retry $J --keep-finished");
    BOOST_TEST((job.only().at("output") == "done" && !job.only().as_object().contains("kept")));
    BOOST_TEST(
        (in_tree("cat c ~/ran").out == "uncommitted\nonce\nonce\n" && counts() == "2\n1\n1\n"));
}

BOOST_AUTO_TEST_CASE(a_fresh_start_keeps_the_old_work_and_says_where) {
    agent_runs("echo $WHEN >a; git add a; git commit -qm a; test $WHEN");
    in_worktree("echo commit >b; git add b; git commit -qm b; git checkout -q --detach HEAD^; echo "
                "edit >c");
    const ran job = in_tree("WHEN=later reprise dlq retry $J --quiet");
    BOOST_TEST((job.status == 0 && holds(job.err, "refs/reprise/kept/j1/item-1-")), job.err);
    BOOST_TEST((kept("c") == "edit\n" && counts() == "1\n1\n1\n"));
    BOOST_TEST(in_tree("git log --full-history --no-merges --glob=refs/reprise --format=%s -- b")
                   .out.ends_with("b\n"));
}

BOOST_AUTO_TEST_CASE(commits_in_a_submodule_are_fetched_into_the_jobs_copy) {
    add_submodule();
    const ran job =
        agent_runs("git submodule -q update --init; cd lib; echo work >l; git commit -qam l; "
                   "cd ..; git commit -qam pointer");
    BOOST_TEST((job.status == 0 && counts() == "1\n1\n1\n"), job.err);
    BOOST_TEST(in_tree("git -C lib gc -q --prune=now; git submodule -q update; cat lib/l").out ==
               "work\n");
}

BOOST_AUTO_TEST_CASE(a_repository_that_no_ref_can_hold_stays_even_through_a_fresh_start) {
    add_submodule();
    const std::string commit = "; git add -A; git commit -qm all";
    const std::string inner = "echo work >w; git add w; git commit -qm w; cd ..";
    for (const auto& [line, look] : std::map<std::string, std::string>{
             {"git init -q new; cd new; " + inner + commit, "cat new/w"},
             {"git init -q sub; cd sub; git add s; " + inner + commit, "git -C sub show HEAD:w"},
             {"git submodule -q add ~/lib other; cd other; " + inner + commit, "cat other/w"},
             {"git submodule -q update --init; echo work >lib/w", "cat lib/w"},
             {"echo work >lib/w", "cat lib/w"},
             {"git init -q t; cd t; " + inner + "; git clone -q t new; rm -rf t" + commit,
              "cat new/w"},
             {"git submodule -q update --init; cd lib; " + inner + commit +
                  "; git submodule -q deinit lib",
              "git --git-dir $(git rev-parse --git-dir)/modules/lib --work-tree . show HEAD:w"}}) {
        folder.write("bin/work", "#!/bin/sh\n[ $AGAIN ] && exit\n" + line + "\n");
        BOOST_TEST(
            (holds(agent_runs("work").out, "cannot be merged") && in_worktree(look) == "work\n"),
            line);
        BOOST_TEST(
            (in_tree("AGAIN=1 reprise dlq retry $J").status == 0 && in_worktree(look) == "work\n"),
            line);
    }
    BOOST_TEST(counts().starts_with("0\n8\n"));
    BOOST_TEST((agent_runs("git submodule -q add ~/lib other; git commit -qm o").status == 0 &&
                counts().starts_with("1\n8\n")));
}

BOOST_AUTO_TEST_CASE(a_merge_whose_filter_fails_is_undone_and_can_be_retried) {
    folder.write("bin/smudge", "#!/bin/sh\n[ \"$PWD\" != ~/r -o -e ~/ok ] && cat\n");
    in_tree(
        "echo 'shared filter=f' >.git/info/attributes; git config filter.f.smudge ~/bin/smudge; "
        "git config filter.f.clean cat; git config filter.f.required true; chmod 600 shared");
    agent_runs("git rm -q gone; echo 1 | tee a mine >shared; git add .; git commit -qm all");
    BOOST_TEST(standing() == "0 0 1");
    BOOST_TEST(in_tree("git status --porcelain; cat gone mine shared; stat -c %a shared").out ==
               "0\n0\n0\n600\n");
    BOOST_TEST(in_tree("touch ~/ok; reprise dlq retry $J >/dev/null && cat a shared").out ==
               "1\n1\n");
}

BOOST_AUTO_TEST_CASE(a_full_disk_during_a_merge_stops_the_job_and_cuts_no_file) {
    // A limit on the size of files stands in for the disk. It holds for the merge alone.
    folder.write("bin/git",
                 "#!/bin/sh\ncase \"$*\" in *--ff-only*) [ -e ~/room ] || ulimit -f 200;; esac\n"
                 "PATH=${PATH#*:} exec git \"$@\"\n");
    const ran job = agent_runs("echo 1 >mine; seq 99999 >shared; git commit -qam big");
    BOOST_TEST((job.status == 1 && holds(job.err, "the disk is full") && standing() == "0 1 0"),
               job.err);
    BOOST_TEST(in_tree("git status --porcelain; cat mine shared").out == "0\n0\n");
    BOOST_TEST(
        (in_tree("touch ~/room; reprise resume $J").status == 0 && lines_in("r/shared") == 99999));
    BOOST_TEST(lines_in("prompts") == 1U);
}

BOOST_AUTO_TEST_CASE(the_variables_of_a_git_hook_do_not_lead_steps_to_the_users_branch) {
    define("1", "[{shell: 'echo 1 >new; git add new; git commit -qm new', commit_required: true}]");
    const ran job = in_tree("GIT_DIR=$PWD/.git GIT_WORK_TREE=$PWD GIT_INDEX_FILE=$PWD/.git/index "
                            "reprise run ../w.yaml --job-id $J");
    BOOST_TEST((job.status == 0 && counts() == "1\n1\n1\n"), job.err);
    BOOST_TEST(in_tree("git status --porcelain; git rev-list --first-parent --count HEAD").out ==
               "2\n");
}

BOOST_AUTO_TEST_CASE(a_branch_named_reprise_is_not_in_the_way) {
    in_tree("git branch reprise; git branch reprise-2/j1");
    const ran job = agent_runs("git commit -qm e --allow-empty; test $AGAIN");
    BOOST_TEST(job.only().at("kept").at(0).as_string().starts_with("reprise-3/j1/item-1-"));
    BOOST_TEST((in_tree("AGAIN=1 reprise dlq retry $J").status == 0 && counts() == "1\n1\n3\n"));
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
