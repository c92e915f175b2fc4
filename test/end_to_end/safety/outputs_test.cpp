// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

namespace reprise::test {

/// Of three items, the second fails until there is a file `ok`.
struct output_fixture : origin_fixture {
    output_fixture() {
        folder.write("i.jsonl", "1\n2\n3\n");
        folder.write("w.yaml", "map: {input: i.jsonl, max_parallel: 1, agent_template: [{shell: "
                               "'test ${item} != 2 -o -e ok && echo $WHO ${item}'}]}");
    }

    std::string files() const { return sh("ls -A | grep -E '^(out|j|.reprise-)' | xargs").out; }
};

BOOST_AUTO_TEST_SUITE(safety_suite)
BOOST_FIXTURE_TEST_SUITE(outputs_cases, output_fixture)

BOOST_AUTO_TEST_CASE(a_file_that_nobody_has_changed_is_replaced) {
    sh("reprise run w.yaml --job-id j --table out.xlsx --output out.jsonl; reprise report j; touch "
       "ok");
    BOOST_TEST(sh("reprise dlq retry j && reprise results j --table out.xlsx && reprise resume j "
                  "&& reprise report j")
                   .status == 0);
    BOOST_TEST(files() == "j.html out.jsonl out.xlsx\n");
    BOOST_TEST((lines_in("out.jsonl") == 3 && !text::contains(folder.read("out.jsonl"), "failed")));
}

BOOST_AUTO_TEST_CASE(a_corrected_file_stays_and_the_new_one_is_written_beside_it) {
    sh("reprise run w.yaml --job-id j --table out.csv --output out.jsonl; reprise report j; touch "
       "ok; "
       "sed -i s/failed/fine/ out.csv j.html; sed -i 2d out.jsonl; cat out.csv out.jsonl j.html "
       ">before");
    for (const std::string command : {"dlq retry j", "resume j"}) {
        const ran job = sh("reprise " + command + " && reprise report j");
        for (const char* beside :
             {"out.2.csv is written", "out.2.jsonl is written", "j.2.html is written"}) {
            BOOST_TEST(holds(job.err, beside));
        }
        BOOST_TEST(sh("cat out.csv out.jsonl j.html | cmp - before").status == 0);
        BOOST_TEST(files() == "j.2.html j.html out.2.csv out.2.jsonl out.csv out.jsonl\n");
        BOOST_TEST((lines_in("out.2.csv") == 4 && lines_in("out.2.jsonl") == 3));
    }
    sh("reprise resume j --table out.csv");
    BOOST_TEST(folder.read("out.csv") == folder.read("out.2.csv"));
}

BOOST_AUTO_TEST_CASE(an_older_job_does_not_replace_the_results_of_a_newer_one) {
    sh("for j in first second; do WHO=$j reprise run w.yaml --job-id $j --table out.csv --output "
       "out.jsonl; done; reprise resume first");
    BOOST_TEST(sh("grep -l second out*; echo; grep -l first out*").out ==
               "out.csv\nout.jsonl\n\nout.2.csv\nout.2.jsonl\n");
}

BOOST_AUTO_TEST_CASE(the_output_of_a_killed_run_is_made_whole_unless_it_was_edited) {
    folder.write("w.yaml", "map: {input: i.jsonl, max_parallel: 1, agent_template: [{shell: "
                           "'if [ ${item} = 3 ] && mkdir $J; then kill -9 $PPID; fi'}]}");
    for (const auto& [damage, file] :
         {std::pair(R"(printf '{"id":"3","sta' >>out.jsonl)", "out.jsonl"),
          std::pair("printf checked >>out.jsonl", "out.2.jsonl")}) {
        next_job();
        BOOST_TEST(sh("reprise run w.yaml --job-id $J --output out.jsonl").status == 137);
        BOOST_TEST(sh(std::string(damage) + "; reprise resume $J").status == 0);
        BOOST_TEST(json_lines(folder.read(file)).size() == 3U);
    }
    BOOST_TEST(folder.read("out.jsonl").ends_with("checked"));
}

BOOST_AUTO_TEST_CASE(no_output_may_name_the_keys_or_the_prices) {
    folder.write("keys.csv", "A=1\n");
    folder.write("prices.csv", R"({"a": {"input_cost_per_token": 0, "output_cost_per_token": 0}})");
    sh("reprise run w.yaml --job-id j --prices prices.csv; cat keys.csv prices.csv >before");
    for (const std::string command :
         {"run w.yaml --prices prices.csv --output", "run w.yaml --prices prices.csv --trace",
          "run w.yaml --prices prices.csv --table", "resume j --output", "results j --table",
          "report j --output", "dlq export j --output"}) {
        for (const char* file : {"keys.csv", "./prices.csv"}) {
            const ran job =
                sh(text::concat("reprise ", command, " ", file, " --env-file keys.csv"));
            BOOST_TEST((job.status == 2 && holds(job.err, "would be overwritten")),
                       command << file);
        }
    }
    BOOST_TEST(sh("reprise retry --env-file keys.csv --trace keys.csv -- true").status == 2);
    BOOST_TEST(sh("reprise resume j --trace .reprise/reprise.db-wal").status == 2);
    BOOST_TEST(sh("cat keys.csv prices.csv | cmp - before").status == 0);
}

BOOST_AUTO_TEST_CASE(a_file_that_cannot_be_written_whole_leaves_the_old_one) {
    sh("seq 900 >i.jsonl; echo 'map: {input: i.jsonl, agent_template: [{shell: seq 99; false}]}' "
       ">w.yaml; echo 'max_failures: 1000' >>w.yaml; reprise run w.yaml --job-id j -q");
    for (const std::string command :
         {"report j --output", "dlq export j --output", "results j --table"}) {
        const ran job = sh("echo old >out.csv; ulimit -f 100; reprise " + command + " out.csv");
        BOOST_TEST((job.status == 1 && holds(job.err, "File too large")), command << job.err);
        BOOST_TEST((folder.read("out.csv") == "old\n" && files() == "out.csv\n"));
    }
}

BOOST_AUTO_TEST_CASE(a_new_store_is_private_and_an_existing_one_keeps_its_mode) {
    folder.write("w.yaml", "commands: [{shell: 'stat -c %a s s/reprise.db* | xargs'}]");
    const auto modes = [&](const std::string& first) {
        return sh("umask 022; " + first + "; reprise run w.yaml --store s").only().at("output");
    };
    BOOST_TEST(modes("true") == "700 600 600 600 600");
    BOOST_TEST(modes("chmod 750 s; chmod 640 s/reprise.db; rm s/*-lock") == "750 640 640 640 640");
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
