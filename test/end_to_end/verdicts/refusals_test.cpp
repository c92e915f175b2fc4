// SPDX-License-Identifier: BSL-1.0

// What is known to give a wrong result is refused before any call.

#include "store/sqlite/sqlite_connection.hpp"
#include "support/verdicts.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(verdicts_suite, verdict_fixture)

BOOST_AUTO_TEST_CASE(a_schema_that_does_not_check_what_it_seems_to_is_refused) {
    answer_with({R"({"a": 1})"});
    const auto with_schema = [&](std::string_view schema) {
        return outcome_of(map_of(model_step(text::concat("validate: {schema: ", schema, "}"))));
    };
    for (const char* schema : {"{type: object, propertes: {a: {}}}", "{type: object, requird: [a]}",
                               "{a: 1}", "{$defs: {a: {type: object}}}"}) {
        BOOST_TEST(with_schema(schema).starts_with("exit 2: "), schema);
    }
    BOOST_TEST(calls() == 0U);
    for (const char* schema : {"true", "{}", "{x-owner: me}", "{type: object, unit: metres}"}) {
        BOOST_TEST(with_schema(schema) == R"({"a":1})");
    }
}

BOOST_AUTO_TEST_CASE(a_field_that_an_earlier_schema_rules_out_is_refused) {
    answer_with({R"({"category": "a", "extra": "b"})"});
    const auto reading = [&](std::string_view field, std::string_view closed) {
        return outcome_of(
            map_of(model_step(text::concat(
                       "name: A, validate: {schema: {properties: {category: {type: string}}",
                       closed, "}}")) +
                   text::concat(", {shell: 'echo ${A.", field, "}'}")));
    };
    constexpr std::string_view closed = ", additionalProperties: false";
    BOOST_TEST(holds(reading("catgory", closed), "did you mean 'category'?"));
    BOOST_TEST(reading("catgory", "").starts_with("exit 2: "));
    for (const char* field : {"extra", "catgory:-none", "output.catgory", "category.name"}) {
        BOOST_TEST(reading(field, closed).starts_with("exit 2: "), field);
    }
    BOOST_TEST(calls() == 0U);
    BOOST_TEST(reading("extra", "") == R"("b")");
    BOOST_TEST(reading("Category", "") == R"("a")");
    BOOST_TEST(reading("output.category", "") == R"("a")");
}

BOOST_AUTO_TEST_CASE(a_prompt_that_would_send_a_variable_as_text_is_refused) {
    answer_with({"ok"});
    BOOST_TEST(holds(outcome_of(map_of(model_step("", "prompt: 'Summarise ${item.id}: {{text}}'"))),
                     "write ${item.text}"));
    folder.write("prompt.txt", "Summarise ${item.text}");
    const std::string from_output = model_step("", "prompt: '${P}'");
    for (const std::string& workflow :
         {map_of(from_output, "setup: [{name: P, shell: cat prompt.txt}]"),
          map_of("{name: P, shell: cat prompt.txt}, " + from_output)}) {
        const ran job = start(workflow);
        BOOST_TEST((job.status != 0 && holds(job.err, "${P} holds ${item.text}")), job.err);
    }
    BOOST_TEST(outcome_of(map_of(model_step("", "prompt: 'Put {{text}} in ${L}'"),
                                 "setup: [{name: L, shell: echo French}]"))
                   .starts_with("exit 2: "));
    BOOST_TEST(calls() == 0U);
    BOOST_TEST(outcome_of(map_of(model_step("", "prompt: 'Fill {{text}} in ${item.text}'"))) ==
               R"("ok")");
}

BOOST_AUTO_TEST_CASE(a_command_fails_where_it_reaches_a_name_that_is_unset) {
    const auto running = [&](std::string_view command) {
        return outcome_of(map_of(text::concat("{shell: '", command, "'}")));
    };
    BOOST_TEST(holds(running("touch before; echo ${outdir}/cache >after"), "outdir"));
    BOOST_TEST(sh("test -e before && ! test -s after").status == 0);
    const ran checked = sh("reprise check w.yaml");
    BOOST_TEST((checked.status == 0 && holds(checked.err, "${outdir} is not set now")),
               checked.err);
    for (const char* command :
         {"echo $(echo ${outdir})/cache", "cat ${outdir} | wc -l", "echo --outdir=${outdir}",
          "false && outdir=a; echo ${outdir}", "echo \"`echo ${outdir%/}`\""}) {
        BOOST_TEST(holds(running(command), "The variable outdir is not set"));
    }

    BOOST_TEST(running("outdir=mine; echo ${outdir}/cache") == R"("mine/cache")");
    BOOST_TEST(running("echo ${outdir:-out}/cache") == R"("out/cache")");
    BOOST_TEST(running("true || echo ${outdir}") == R"("")");
    variables["outdir"] = "given";
    BOOST_TEST(running("echo ${outdir}/cache ${outdir%n}") == R"("given/cache give")");
}

BOOST_AUTO_TEST_CASE(a_stored_job_with_such_a_mistake_opens_and_runs_once_it_is_corrected) {
    folder.write("i.csv", "id,text\n1,first\n2,second\n");
    answer_with({R"({"a": 1})"});
    start(map_of(model_step("validate: {schema: {type: object, required: [a]}}")), "--limit 1");
    detail::sqlite_connection(folder.path() / ".reprise/reprise.db")
        .run("UPDATE jobs SET source = replace(source, 'required', 'requird')");
    for (const char* command : {"status", "results", "report", "dlq list", "batch status"}) {
        BOOST_TEST(sh(text::concat("reprise ", command, " $J")).status == 0, command);
    }
    const ran refused = sh("reprise resume $J");
    BOOST_TEST((refused.status == 2 && holds(refused.err, "--workflow") && calls() == 1),
               refused.err);
    BOOST_TEST((sh("reprise resume $J --workflow w.yaml").status == 0 && calls() == 2));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
