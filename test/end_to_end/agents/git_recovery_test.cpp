// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(agents_suite, runner_fixture)

struct git_fixture : runner_fixture {
    std::string first_attempt = "true";

    /// An agent that fails once and then runs `script`, in a repository that `prepare` has set up.
    ran retry_in(const std::string& prepare, const std::string& script,
                 const std::string& flags = "") const {
        folder.write("bin/own", "#!/bin/sh\n[ $REPRISE_ATTEMPT = 2 ] || { " + first_attempt +
                                    "; exit 1; }\n" + script + "\n");
        folder.write("w.yaml", "agents: {own: {command: [own]}}\ncommands: [{agent: own, prompt: "
                               "x, git_recovery: true, retry: {}}]");
        return sh("mkdir r; cd r; git init -q -b main; g() { git -c user.name=n -c user.email=e "
                  "\"$@\" >&2; }\n" +
                  prepare + "\nreprise run ../w.yaml --job-id j --trace ../t.jsonl " + flags);
    }
};

BOOST_FIXTURE_TEST_CASE(a_conflicting_stash_is_kept_and_named, git_fixture) {
    const auto result =
        retry_in("echo 1 >a; g add a; g commit -m 1; echo mine >a", "echo theirs >a");
    BOOST_TEST((result.status == 0 && text::contains(result.err, "git stash apply")), result.err);
    BOOST_TEST(holds(traced("git_recovery"), "kept as stash@{0}"));
    BOOST_TEST(sh("cd r; cat a; git show stash:a; git stash list | wc -l").out ==
               "theirs\nmine\n1\n");
}

BOOST_FIXTURE_TEST_CASE(a_repository_with_no_commit_and_no_identity_gets_its_first, git_fixture) {
    first_attempt = "echo 1 >a";
    BOOST_TEST(retry_in("git config user.useConfigOnly true", "true").status == 0);
    BOOST_TEST(sh("cd r; git ls-tree -r --name-only HEAD").out == "a\n");
}

BOOST_AUTO_TEST_CASE(no_file_that_was_untracked_before_enters_git_whatever_the_agent_does) {
    for (const std::string trap :
         {"true", "git add keys.env", "git add -f private; echo x >>private/k", "cp keys.env copy",
          "mv private/k k2 2>&- || mv keys.env moved", "echo >.gitignore",
          "sed -i.bak s/^/#/ keys.env", "mv ignored old", "cp ignored/k2 k2",
          "cat keys.env a >both", "echo more >>keys.env"}) {
        git_fixture fresh;
        fresh.first_attempt = trap + "; echo agent >made";
        const ran job = fresh.retry_in(
            "echo 1 | tee a >tracked.env; echo k >.gitignore; echo ignored >>.gitignore; g add .; "
            "g commit -m 1; mkdir "
            "private ignored; echo a file of the-users-own >ignored/k2; "
            "echo KEY=the-users-own-key | tee keys.env private/k >tracked.env; echo mine >>a",
            "git log --all --format= -p >../during", "--env-file tracked.env");
        const std::string history =
            fresh.folder.read("during") + fresh.sh("cd r; git log --all -p").out;
        BOOST_TEST((job.status == 0 && !text::contains(history, "users-own")), trap << history);
        BOOST_TEST(fresh.sh("cd r; git show --format= --name-only; tail -1 a").out ==
                       "made\nmine\n",
                   trap);
    }
}

BOOST_FIXTURE_TEST_CASE(the_agents_files_are_told_from_the_users_across_a_wait_and_a_restart,
                        git_fixture) {
    folder.write("bin/own", "#!/bin/sh\n[ $REPRISE_ATTEMPT = 2 ] || { echo 1 >made; exit 1; }\n");
    folder.write("w.yaml",
                 "agents: {own: {command: [own]}}\ncommands: [{agent: own, prompt: x, "
                 "git_recovery: true, retry: {repair: 'mkdir ~/once && kill -9 $PPID'}}]");
    BOOST_TEST(sh("git init -q r; cd r; reprise run ../w.yaml --job-id j; echo 2 >later; reprise "
                  "resume j >&2; "
                  "git ls-tree --name-only HEAD")
                   .out == "made\n");
}

BOOST_FIXTURE_TEST_CASE(a_new_file_is_staged_again_though_git_has_collected_it, git_fixture) {
    retry_in("echo 1 >a; g add a; g commit -m 1; echo mine >new; g add new",
             "git gc -q --prune=now");
    BOOST_TEST(sh("cd r; git show :new").out == "mine\n");
}

BOOST_FIXTURE_TEST_CASE(a_merge_in_progress_is_left_alone, git_fixture) {
    retry_in("echo 1 >a; g add a; g commit -m 1; g checkout -b x; echo 2 >a; g commit -am 2; g "
             "checkout main; echo 3 >a; g commit -am 3; g merge x; echo n >new",
             "true");
    BOOST_TEST(holds(traced("git_recovery"), "in progress"));
    BOOST_TEST(sh("cd r; git status --porcelain").out == "UU a\n?? new\n");
}

BOOST_FIXTURE_TEST_CASE(a_crash_between_stash_and_restore_is_made_good_on_resume, git_fixture) {
    BOOST_TEST(retry_in("echo 1 >a; g add a; g commit -m 1; echo mine >a",
                        "[ -e ../crashed ] || { touch ../crashed; kill -9 $PPID; }")
                   .status == 137);
    BOOST_TEST(sh("cd r; cat a; reprise resume j >&2; cat a; git stash list").out == "1\nmine\n");
}

BOOST_AUTO_TEST_CASE(what_the_agent_does_not_touch_keeps_its_bytes_its_mode_and_its_staging) {
    const std::string committed = "mkdir d; seq 3 | tee a b d/e >run; ln -s a l; chmod +x run; "
                                  "g add .; g commit -m 1; echo mine >>a\n";
    const std::string snapshot = "{ find . -name '.[gr]*' -prune -o -printf '%p %y %m %l\\n' -type "
                                 "f -exec cksum {} ';' | sort; "
                                 "git ls-files -sv a b d l run; git stash list; }";
    for (const std::string trap :
         {"git init -q ../lib; echo f >../lib/f; g -C ../lib add f; g -C ../lib commit -m f; g -c "
          "protocol.file.allow=always submodule add ../lib lib; g commit -m s; git config "
          "submodule.recurse true; echo mine >lib/f",
          "git update-index --assume-unchanged b; echo mine >b",
          "echo 1 >b; g add b; git update-index --skip-worktree b; echo 2 >b",
          "rm b; mkdir b; echo '*.log' >.git/info/exclude; echo log >b/x.log; echo y >b/y",
          "rm b; git init -q b; echo work >b/w", "rm -r d; echo file >d",
          "mv d ../outside; ln -s ../outside d",
          "git config filter.s.clean 'grep -v SECRET'; echo 'a filter=s' >.git/info/attributes; "
          "echo SECRET=1 >>a",
          "git config core.autocrlf true; printf 'x\\r\\ny\\n' >>a",
          "echo '* text=auto eol=lf' >.git/info/attributes; printf 'x\\r\\n' >>a; g add a",
          "chmod 600 a; chmod -x run", "git config core.fileMode false; chmod 750 a",
          "git config core.symlinks false; ln -sf b l", "rm -r d l; echo plain >l; ln -sf a b",
          "g mv b c; g rm --cached run; echo more >>run; g add a; echo again >>a",
          "n=$(printf ':(top)*\\n\\377 x'); echo 1 >\"$n\"; g --literal-pathspecs add \"$n\"",
          "echo n >new; g add -N new",
          "git config core.splitIndex true; git config status.branch true; git config "
          "status.showStash true; git config diff.noprefix true; g add a"}) {
        const git_fixture fresh;
        const auto result =
            fresh.retry_in(text::concat(committed, trap, "\n", snapshot, " >../before"),
                           "grep -c mine a >../seen; true");
        BOOST_TEST(result.status == 0, trap << ": " << result.err);
        BOOST_TEST(fresh.sh("cd r; " + snapshot).out == fresh.folder.read("before"), trap);
        // Git can make no stash beside a file that is only announced, or beyond a link.
        const bool cleans = fresh.folder.read("seen") == "0\n";
        BOOST_TEST(cleans != text::contains(result.err, "cannot stash"),
                   trap << ": " << result.err);
        BOOST_TEST((cleans || text::contains_any(trap, {"add -N", "outside"})), trap);
        BOOST_TEST(!exists(fresh.folder.path() / "r/.git/reprise"), trap);
    }
}

BOOST_FIXTURE_TEST_CASE(a_conflict_keeps_the_exact_file_and_holds_no_other_back, git_fixture) {
    const auto result = retry_in(
        "seq 9 | tee a b >c; g add .; g commit -m 1; git config filter.s.clean 'grep -v SECRET'; "
        "echo '* filter=s' >.git/info/attributes; for f in a b c; do printf 'SECRET\\nmine\\n' "
        ">>$f; "
        "done; chmod 600 a b c",
        "echo theirs >>a; sed -i 1s/1/agent/ b; git stash clear");
    BOOST_TEST(holds(result.err, "conflict with the agent's in a; the files as they were are in"));
    BOOST_TEST(sh("cd r; for f in a b c .git/reprise/kept-1/a; do echo $(stat -c %a $f) $(grep -v "
                  "'^[0-9]' $f); done")
                   .out == "600 theirs\n600 agent SECRET mine\n600 SECRET mine\n600 SECRET mine\n");
}

BOOST_FIXTURE_TEST_CASE(the_files_behind_the_runners_own_streams_are_left_alone, git_fixture) {
    retry_in("echo old >log; g add log; g commit -m 1", "cp log ../seen", ">out.jsonl 2>log");
    BOOST_TEST(sh("cd r; git status --porcelain").out == " M log\n?? out.jsonl\n");
    BOOST_TEST(holds(folder.read("seen"), "Job j"));
    BOOST_TEST(holds(folder.read("r/out.jsonl"), "completed"));
}

BOOST_FIXTURE_TEST_CASE(a_program_that_has_a_file_open_loses_nothing, git_fixture) {
    retry_in(
        "echo old >log; g add log; g commit -m 1; mkfifo ../in; cat ../in >>log & exec 4>../in\n"
        "echo before >&4; until_true 'grep -q before log'",
        "echo during >../in", "; echo after >&4; exec 4>&-; wait");
    BOOST_TEST(folder.read("r/log") == "old\nbefore\nduring\nafter\n");
}

BOOST_FIXTURE_TEST_CASE(a_stash_without_its_folder_is_kept_for_its_owner, git_fixture) {
    retry_in("echo 1 | tee a >b; g add .; g commit -m 1; echo mine | tee a >b; g add b; "
             "g stash push -m 'reprise: set aside by job j.'",
             "true");
    BOOST_TEST(holds(sh("cd r; git stash list").out, "changes kept from job j"));
    BOOST_TEST(sh("cd r; git stash pop -q --index; cat a b; git status --porcelain").out ==
               "mine\nmine\n M a\nM  b\n");
}

BOOST_AUTO_TEST_CASE(a_tree_is_not_cleaned_under_another_items_command) {
    folder.write("bin/own", R"(#!/bin/sh
[ $(head -c1) = 1 ] && { echo edited >a; exit; }
until [ -e ../testing ]; do sleep 0.01; done
[ $REPRISE_ATTEMPT = 2 ] && touch ../retried && until [ -e ../seen ]; do sleep 0.01; done
)");
    folder.write("w.yaml", R"(
agents: {own: {command: [own]}}
map:
  input: i.jsonl
  agent_template:
  - {agent: own, prompt: '${item}', git_recovery: true, retry: {}}
  - shell: 'touch ../testing; until [ -e ../retried ]; do sleep 0.01; done; cat a >>../seen')");
    const auto result =
        sh("seq 2 >i.jsonl; mkdir r; cd r; git init -q; echo old >a; git add a; git -c "
           "user.name=n -c user.email=e commit -qm 1; reprise run ../w.yaml");
    BOOST_TEST(holds(result.err, "another item is running"));
    BOOST_TEST(folder.read("seen") == "edited\nedited\n");
}

BOOST_FIXTURE_TEST_CASE(what_an_uncommitted_line_ignores_stays_ignored, git_fixture) {
    retry_in("echo x >.gitignore; g add .; g commit -m 1; echo data >>.gitignore; echo mine >data",
             "git clean -qfd");
    BOOST_TEST(folder.read("r/data") == "mine\n");
}

BOOST_FIXTURE_TEST_CASE(any_later_job_puts_back_what_a_crash_left_aside, git_fixture) {
    retry_in("echo 1 >a; g add a; g commit -m 1; git worktree add -q ../linked; cd ../linked; echo "
             "mine >a",
             "kill -9 $PPID");
    folder.write("other.yaml", "commands: [{shell: cat ../a}]");
    BOOST_TEST(folder.read("linked/a") == "1\n");
    BOOST_TEST(
        sh("mkdir linked/in; cd linked/in; reprise run ../../other.yaml").only().at("output") ==
        "mine");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
