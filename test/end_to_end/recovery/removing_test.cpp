// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

/// Jobs about two customers. The model quotes each, and its first answer is not valid.
struct customers_fixture : numbered_jobs_fixture {
    bool on_postgres = variables["REPRISE_STORE"] != ".reprise";
    loopback_provider provider{[](const received_request& asked) {
        const std::string name = asked.prompt.substr(0, asked.prompt.find('.'));
        const bool is_first = asked.prompt.ends_with("@example.com");
        return billed(is_first ? name : R"({"name": ")" + name + R"("})");
    }};

    customers_fixture() {
        use(provider);
        folder.write("i.jsonl", R"({"id": "leaver.a@example.com", "land": "Portugal"}
{"id": "stayer.b@example.com", "land": "Portugal"}
)");
        folder.write("w.yaml", R"(prices: {openai/a: {input: 0, output: 100}}
setup: [{name: All, shell: cat i.jsonl}, {name: Land, shell: echo Portugal}]
map:
  input: cat i.jsonl
  agent_template:
  - {name: A, llm: {model: openai/a, prompt: '${item.id}'}, validate: {schema: true},
     reprompt: {max_attempts: 2}}
  - shell: 'echo ${A.name} ${Land}; test ${A.name} != "$FAILS"'
reduce: [{shell: 'echo ${map.results}'}, {shell: 'echo ${map.total} in ${Land}'}])");
    }

    /// In any row, or on SQLite in any byte of its files.
    bool is_stored(const std::string& word) {
        if (!on_postgres) {
            return sh("grep -rlF " + word + " .reprise").status == 0;
        }
        std::string rows;
        for (const char* table : {"tasks", "attempts", "answers", "notes", "jobs"}) {
            rows += postgres_server::sql(
                variables["REPRISE_STORE"],
                text::concat("SET bytea_output = escape; TABLE reprise.", table));
        }
        return text::contains(rows, word);
    }

    ran forget_leaver(const std::string& job) const {
        return sh("reprise forget " + job + " --where \"starts_with(id, 'leaver')\" --yes");
    }
};

BOOST_AUTO_TEST_SUITE(recovery_suite)
BOOST_FIXTURE_TEST_SUITE(removing_cases, customers_fixture)

BOOST_AUTO_TEST_CASE(a_forgotten_items_text_is_nowhere_in_the_store_and_its_cost_stays) {
    for (const std::string fails : {"nobody", "leaver", "stayer"}) {
        next_job();
        sh("FAILS=" + fails + " reprise run w.yaml --job-id $J --output o.jsonl");
        const json::value before = sh("reprise status $J --json").only();
        BOOST_REQUIRE(is_stored("leaver"));
        const ran forgot = forget_leaver("$J");
        BOOST_TEST((forgot.status == 0 && holds(forgot.err, "removes 1 item, ") &&
                    holds(forgot.err, "2 stored answers")));
        BOOST_TEST((holds(forgot.err, "output of All goes") &&
                    holds(forgot.err, "output of reduce goes")));
        BOOST_TEST((!is_stored("leaver") && is_stored("stayer")), fails);
        const json::value after = sh("reprise status $J --json").only();
        for (const char* field : {"cost", "cost_of_failures", "output_tokens"}) {
            BOOST_TEST(after.at(field) == before.at(field));
        }
        BOOST_TEST(holds(sh("reprise dlq retry $J --reduce").err, "1 in Portugal"));
        BOOST_TEST((standing() == "1 0 0" &&
                    parsed(folder.read("o.jsonl")).at("output") == "stayer Portugal"));
        BOOST_TEST(sh("reprise report $J").status == 0);
    }
}

BOOST_AUTO_TEST_CASE(a_forgotten_item_that_was_pending_never_runs_and_the_job_is_still_continued) {
    const std::string workflow = asking(4, 1, "");
    start(workflow, "--limit 1");
    BOOST_TEST(sh("reprise forget $J --where 'item == 2' --yes").status == 0);
    BOOST_TEST(sh("reprise run w.yaml --continue --limit 1").only().at("item") == 3);
    BOOST_TEST(sh("sed -i 2d i.jsonl; reprise run w.yaml --continue").only().at("item") == 4);
    BOOST_TEST((standing() == "3 0 0" && provider.requests().size() == 3));
}

BOOST_AUTO_TEST_CASE(forget_clears_the_copies_of_answers_and_names_the_jobs_that_had_them) {
    sh("reprise run w.yaml --job-id first; sed -i 1d i.jsonl; reprise run w.yaml --job-id second "
       "--reuse first");
    BOOST_TEST(
        (holds(forget_leaver("first").err, "reprise forget second") && !is_stored("leaver")));
    BOOST_TEST(sh("reprise run w.yaml --reuse second").only().as_object().contains("reused"));
}

BOOST_AUTO_TEST_CASE(forget_finds_an_answer_that_was_offered_under_another_id) {
    folder.write("w.yaml", "map: {input: i.jsonl, max_parallel: 1, agent_template: [{llm: {model: "
                           "openai/a, prompt: '${item.to}'}}]}");
    sh(R"(echo '{"to": "leaver.a"}' >i.jsonl; reprise run w.yaml --job-id first; sed -i '1i {"to": "new.b"}' i.jsonl
          reprise run w.yaml --job-id second --reuse first --limit 1; reprise rm first -y)");
    BOOST_REQUIRE(sh("reprise forget second --where \"to == 'leaver.a'\" -y").status == 0);
    BOOST_TEST(!is_stored("leaver"));
}

BOOST_AUTO_TEST_CASE(rm_keeps_the_answers_that_another_job_uses_and_no_others) {
    sh("reprise run w.yaml --job-id first; sed -i 1d i.jsonl; reprise run w.yaml --job-id second "
       "--reuse first");
    const ran removed = sh("reprise rm first --yes");
    BOOST_TEST(holds(removed.err,
                     "first (finished), with 2 items, 2 failed attempts and 4 stored answers"));
    BOOST_TEST(
        (removed.out.empty() && !is_stored("leaver") && sh("reprise status first").status == 2));
    BOOST_TEST(sh("reprise run w.yaml --job-id first --reuse second")
                   .only()
                   .as_object()
                   .contains("reused"));
    BOOST_TEST(provider.requests().size() == 4U);
}

BOOST_AUTO_TEST_CASE(rm_returns_the_space_and_leaves_no_row) {
    folder.write("w.yaml", "map: {input: seq 30, agent_template: [{shell: seq 9999}]}");
    BOOST_TEST(sh("reprise run w.yaml -q --job-id j >/dev/null; reprise rm j -y").status == 0);
    if (on_postgres) {
        BOOST_TEST(postgres_server::sql(
                       variables["REPRISE_STORE"],
                       "SET search_path = reprise; SELECT job FROM counts UNION SELECT job FROM "
                       "workers UNION SELECT job FROM notes UNION SELECT job FROM tasks UNION "
                       "SELECT job FROM outputs") == "");
    } else {
        BOOST_TEST(std::stoi(sh("cat .reprise/* | wc -c").out) < 100'000);
    }
}

BOOST_AUTO_TEST_CASE(nothing_goes_without_a_yes) {
    sh("reprise run w.yaml --job-id j");
    const std::string before = sh("reprise results j; reprise status j").out;
    for (const std::string command :
         {"rm j", "rm --older-than 0s", "forget j --where 'land != 1'"}) {
        const ran unanswered = sh("reprise " + command);
        BOOST_TEST((unanswered.status == 2 && holds(unanswered.err, "2 items") &&
                    holds(unanswered.err, "--yes")));
        BOOST_TEST(sh("echo n | reprise " + command).status == 1);
    }
    for (const std::string mistake :
         {"rm", "rm j --older-than 1d", "rm --older-than 30", "rm nobody", "forget j",
          "forget j --where ''", "forget j --where 'lnad != 1'"}) {
        BOOST_TEST(sh("reprise " + mistake + " --yes").status == 2, mistake);
    }
    BOOST_TEST(holds(sh("reprise forget j --where 'land == 1' -y").err, "No item"));
    BOOST_TEST(holds(sh("reprise rm --older-than 1d -y").err, "no job to remove"));
    BOOST_TEST(sh("reprise results j; reprise status j").out == before);
    BOOST_TEST(sh("echo y | reprise rm j && reprise status").out == "");
}

BOOST_AUTO_TEST_CASE(a_running_job_is_refused_and_holds_no_other_back) {
    sh("reprise run w.yaml --job-id old");
    folder.write("w.yaml",
                 R"(commands: [{shell: 'touch began; until [ -e go ]; do sleep 0.01; done'}])");
    const ran tried = sh(
        "reprise run w.yaml --job-id busy >/dev/null & until_true '[ -e began ]'; "
        "for c in 'rm busy' 'forget busy --where item==1' 'rm --older-than 0s'; do reprise $c -y; "
        "echo $?; done; touch go; wait $!; echo $?; reprise status");
    BOOST_TEST(tried.out == "2\n2\n1\n0\nbusy finished: 1 of 1 completed\n");
    BOOST_TEST((holds(tried.err, "'busy' is running") && !is_stored("leaver")));
}

BOOST_AUTO_TEST_CASE(kept_worktrees_and_branches_are_listed_and_stay) {
    folder.write("w.yaml",
                 "map: {input: seq 2, worktrees: true, agent_template: [{shell: touch f}]}");
    sh("git init -q; git -c user.name=n -c user.email=e commit -qm 1 --allow-empty; reprise run "
       "w.yaml --job-id j");
    const std::string forgot = sh("reprise forget j --where 'item == 1' -y").err;
    const std::string removed = sh("reprise rm j -y").err;
    BOOST_TEST(
        (holds(forgot, "stays: reprise/j/item-1-") && holds(forgot, ".reprise-worktrees/item-1-")));
    BOOST_TEST((holds(removed, "stays: reprise/j/item-2-") &&
                holds(removed, ".reprise-worktrees/item-2-")));
    BOOST_TEST(sh("ls .reprise-worktrees/*/f | wc -l; git branch | wc -l").out == "2\n3\n");
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
