// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

BOOST_AUTO_TEST_CASE(a_job_attaches_files_and_keeps_only_their_paths_and_digests) {
    const std::string scan = png_bytes + std::string(3000, 'Q');
    folder.write("scans/a b.png", scan);
    folder.write("flow/scans/beside.png", pdf_bytes);
    folder.write("scans/page.png", "<html>");
    folder.write("i.jsonl", R"({"file": "scans/a b.png"}
        {"file": ["scans/beside.png", "scans/a b.png"]}
        {"file": "scans/gone.png"}
        {"file": "scans/page.png"})");
    for (const char* mode : {"online", "batch"}) {
        const loopback_provider provider(
            [](const received_request& sent) { return turns_of(sent); });
        use(provider);
        folder.write(
            "flow/w.yaml",
            text::concat("map:\n  input: i.jsonl\n  agent_template:\n  - {name: Read, on_failure: "
                         "stop, llm: {model: gemini/m, "
                         "prompt: Read., attach: ['${item.file}'], poll_interval: 10ms, run_mode: ",
                         mode, "}}"));
        const auto lines = sh("rm -rf .reprise t.jsonl; reprise run flow/w.yaml --job-id j --trace "
                              "t.jsonl >first; reprise results j")
                               .lines();
        BOOST_REQUIRE(lines.size() == 4U);
        BOOST_TEST(lines[0].at("output") == "file: image/png | user: Read.");
        BOOST_TEST(lines[1].at("output") ==
                   "file: application/pdf | file: image/png | user: Read.");
        BOOST_TEST(holds(lines[2].at("error").as_string(), "gone.png': No such file"));
        BOOST_TEST(holds(lines[3].at("error").as_string(), "page.png': its content is not"));
        const std::string digest = sh("sha256sum 'scans/a b.png'").out.substr(0, 64);
        BOOST_TEST(lines[0].at_pointer("/attachments/Read/0/sha256") == json::string(digest));
        BOOST_TEST(holds(folder.read("first"), digest));
        BOOST_TEST(holds(traced("model_call"), digest));
        BOOST_TEST(sh("grep -r -l -e QQQQQQQQ -e UVFRUVFR .reprise t.jsonl").out == "");
    }
}

BOOST_AUTO_TEST_CASE(a_missing_file_leaves_a_dead_letter_under_return_last_too) {
    const loopback_provider provider(script{"Read."});
    use(provider);
    folder.write("i.jsonl", "\"a.png\"\n");
    const auto first = run("map: {input: i.jsonl, agent_template: [{llm: {model: openai/m, attach: "
                           "'${item}'}, reprompt: {on_exhausted: return_last}}]}");
    BOOST_TEST((first.only().at("status") == "failed" && provider.requests().empty()));
    folder.write("a.png", png_bytes);
    BOOST_TEST(sh("reprise dlq retry j").only().at("output") == "Read.");
}

BOOST_AUTO_TEST_CASE(a_job_sends_turns_and_tools_and_heals_a_call_across_a_crash) {
    const loopback_provider provider(
        script{simulated_reply::call("refund", R"({"cents": "all"})").with_reasoning("Hm."),
               simulated_reply::call("refund", R"({"cents": 500})")});
    use(provider);
    folder.write(
        "i.jsonl",
        R"({"chat": [{"role": "system", "content": "Help."}, {"role": "user", "content": "Money back!"}]})");
    folder.write("w.yaml", R"(map:
  input: i.jsonl
  agent_template:
  - name: Decide
    llm:
      model: anthropic/m
      messages: ${item.chat}
      tools: [{name: refund, schema: {properties: {cents: {type: integer}}}}]
      tool_choice: refund
    retry: {max_attempts: 2, backoff: fixed, initial_delay: 1s}
  - shell: echo ${Decide.tool_calls[0].arguments.cents}
)");
    const auto result = sh(R"(reprise run w.yaml --job-id j --trace t.jsonl & runner=$!
        until_true 'grep -qs retry_attempt t.jsonl'; kill $runner; wait; reprise resume j)");
    BOOST_TEST(result.only().at("output") == "500", result.err);
    const auto sent = provider.requests().back();
    BOOST_TEST((sent.system == "Help." && text::contains(sent.body, "Hm.")));
    BOOST_TEST(holds(turns_of(sent),
                     R"(user: Money back! | call: refund {"cents":"all"} | error: Invalid)"));
}

BOOST_AUTO_TEST_CASE(return_last_hands_on_no_invalid_call) {
    const loopback_provider provider(script{simulated_reply::call("refund", R"({"cents": 999})")});
    use(provider);
    const auto result =
        run("commands: [{llm: {model: gemini/m, prompt: Go., tools: [{name: refund, schema: "
            "{properties: {cents: {maximum: 5}}}}]}, reprompt: {on_exhausted: return_last}}]");
    BOOST_TEST((result.only().at("status") == "exhausted" && result.only().at("output").is_null()));
}

BOOST_AUTO_TEST_CASE(a_jobs_additions_reach_their_own_provider_alone) {
    const loopback_provider provider([](const received_request& sent) {
        return sent.protocol == "gemini" ? simulated_reply("Done.")
                                         : simulated_reply::error(400, "No gateway-0123456789.");
    });
    use(provider);
    variables["GATEWAY"] = "gateway-0123456789";
    const auto result = run(R"(commands:
  - llm:
      model: openai/m
      api: responses
      prompt: Go.
      messages: [{role: user, content: 'Job ${job_id}.'}, {role: assistant, content: Yes.}]
      top_p: 0.5
      reasoning: low
      cache: true
      feedback_as: conversation
      abort_early: true
      first_token_timeout: 1m
      extra: {metadata: {team: a}}
      headers: {Gateway-Auth: 'Bearer ${GATEWAY}'}
      fallback_models: [openai/n, gemini/m]
)",
                            "--trace t.jsonl");
    BOOST_TEST(result.only().at("output") == "Done.", result.err);
    const auto sent = provider.requests();
    BOOST_REQUIRE(sent.size() == 3U);
    for (const auto& one : {sent[0], sent[1]}) {
        BOOST_TEST((one.protocol == "responses" &&
                    one.headers.at("gateway-auth") == "Bearer gateway-0123456789"));
        BOOST_TEST(holds(one.body, R"("metadata":{"team":"a"})"));
    }
    BOOST_TEST((!sent[2].headers.contains("gateway-auth") && sent[2].stream));
    BOOST_TEST(turns_of(sent[2]) == "user: Job j. | model: Yes. | user: Go.");
    BOOST_TEST(sh("grep -r -l gateway-0123 .reprise t.jsonl").out == "");
}

BOOST_AUTO_TEST_CASE(the_examples_of_a_chat_and_of_scanned_pages_run) {
    BOOST_TEST(holds(sh("printf 'Will it rain in Oslo?\\nThanks.\\n' | chat_with_tool").out,
                     "Oslo is dry today.\nYou are welcome.\n"));
    folder.write("scans/1.png", png_bytes);
    folder.write("scans/2.pdf", pdf_bytes);
    folder.write("scans/notes.txt", "a");
    const auto pages = sh("scanned_pages scans");
    BOOST_TEST(pages.status == 1);
    BOOST_TEST(pages.out == "scans/1.png: A-17, 120.5\nscans/2.pdf: A-17, 120.5\n");
    BOOST_TEST(holds(pages.err, "notes.txt': its content is not"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
