// SPDX-License-Identifier: BSL-1.0

#include "agents/agent_protocol.hpp"

#include "support/checks.hpp"

namespace reprise::test {
namespace {

std::string transcript_error(std::string_view agent, std::string_view output) {
    const auto error = detail::read_agent_transcript(agent, output).error;
    return error ? text::concat(to_string(error->kind), ", ", error->message) : "none";
}

} // namespace

BOOST_AUTO_TEST_SUITE(agents_suite)

BOOST_AUTO_TEST_CASE(built_in_agents_stream_and_keep_their_permission_checks) {
    const auto command = [](std::string_view name) {
        return text::join(detail::built_in_agent_command(name).value(), " ");
    };
    BOOST_TEST(command("claude") == "claude -p --output-format stream-json --verbose");
    BOOST_TEST(command("codex") == "codex exec --json");
    BOOST_TEST(command("gemini") == "gemini --output-format stream-json");
    BOOST_TEST(!detail::built_in_agent_command("other"));
}

BOOST_AUTO_TEST_CASE(claudes_answer_is_its_result) {
    const auto read = detail::read_agent_transcript("claude", R"(a warning
{"type":"system","subtype":"init"}
{"type":"assistant","message":{"content":[{"type":"text","text":"Looking."}]}}
{"type":"result","result":"Done.","usage":{"input_tokens":1,"cache_read_input_tokens":20,"output_tokens":4}}
)");
    BOOST_TEST(read.answer == "Done.");
    BOOST_TEST(!read.error);
    BOOST_TEST((read.usage == token_usage{21, 4}));
    BOOST_TEST(
        detail::read_agent_transcript("claude", R"({"type":"result","structured_output":[1]})")
            .answer == "[1]");
}

BOOST_AUTO_TEST_CASE(codexs_answer_is_its_last_message) {
    const auto read = detail::read_agent_transcript("codex", R"({"type":"turn.started"}
{"type":"item.completed","item":{"type":"agent_message","text":"Looking."}}
{"type":"error","message":"Reconnecting... 1/5"}
{"type":"item.completed","item":{"type":"agent_message","text":"Done."}}
{"type":"item.completed","item":{"type":"reasoning","text":"Hm."}}
{"type":"turn.completed","usage":{"input_tokens":30,"cached_input_tokens":20,"output_tokens":4}})");
    BOOST_TEST(read.answer == "Done.");
    BOOST_TEST(!read.error);
    BOOST_TEST((read.usage == token_usage{30, 4}));
}

BOOST_AUTO_TEST_CASE(geminis_answer_is_what_it_says_after_its_last_tool) {
    const auto read = detail::read_agent_transcript("gemini", R"({"type":"init"}
{"type":"message","role":"user","content":"Do it."}
{"type":"message","role":"assistant","content":"Looking.","delta":true}
{"type":"tool_result","status":"error","error":{"message":"no such file"}}
{"type":"message","role":"assistant","content":"Do","delta":true}
{"type":"error","severity":"warning","message":"slow"}
{"type":"message","role":"assistant","content":"ne.","delta":true}
{"type":"result","status":"success","stats":{"total_tokens":40,"input_tokens":30,"output_tokens":4}})");
    BOOST_TEST(read.answer == "Done.");
    BOOST_TEST(!read.error);
    BOOST_TEST((read.usage == token_usage{30, 10}));
}

BOOST_AUTO_TEST_CASE(a_failure_in_an_agents_stream_gets_its_kind) {
    const std::string failed = R"({"type":"result","is_error":true,)";
    BOOST_TEST(transcript_error("claude", failed + R"("result":"Not logged in"})") ==
               "auth, claude failed: Not logged in");
    BOOST_TEST(
        transcript_error(
            "claude",
            R"({"type":"assistant","error":"billing_error","message":{"content":[{"text":"No."}]}})"
            "\n" +
                failed + R"("result":"No."})") == "quota, claude failed: No.");
    BOOST_TEST(transcript_error("claude", R"({"type":"result","subtype":"error_max_turns"})") ==
               "command, claude failed: error_max_turns");
    BOOST_TEST(transcript_error("claude", failed + R"("errors":["one","two"]})") ==
               "command, claude failed: one two");
    BOOST_TEST(transcript_error(
                   "codex", R"({"type":"turn.failed","error":{"message":"Usage limit hit"}})") ==
               "command, codex failed: Usage limit hit");
    BOOST_TEST(transcript_error("codex", R"({"type":"error","message":"401 Unauthorized"})") ==
               "auth, codex failed: 401 Unauthorized");
    BOOST_TEST(transcript_error("claude",
                                R"({"type":"result","is_error":true,"api_error_status":403,)"
                                R"("result":"An admin switched access off"})") ==
               "auth, claude failed: An admin switched access off");
    BOOST_TEST(transcript_error("gemini", R"({"type":"result","status":"error"})") ==
               "command, gemini failed");
}

BOOST_AUTO_TEST_CASE(a_stream_without_its_final_event_is_a_failure) {
    BOOST_TEST(transcript_error("codex", "{\"type\":\"turn.started\"}\n{\"type\":\"turn.comp") ==
               "command, the output of codex ends before its final event");
}

BOOST_AUTO_TEST_CASE(output_without_events_is_the_answer) {
    for (const auto* output : {"", "Plain words.\n", R"({"type":"invoice","total":3})"}) {
        const auto read = detail::read_agent_transcript("claude", output);
        BOOST_TEST(read.answer == output);
        BOOST_TEST(!read.error);
    }
    BOOST_TEST(transcript_error("other", R"({"type":"turn.failed"})") == "none");
}

BOOST_AUTO_TEST_CASE(words_that_a_tool_call_follows_are_no_answer) {
    const auto claude = [](std::string_view tool, std::string_view result) {
        return detail::read_agent_transcript(
                   "claude",
                   text::concat(
                       R"({"type":"assistant","message":{"content":[{"type":"text","text":"Said."}]}}
{"type":"assistant","message":{"content":[{"type":"tool_use","name":")",
                       tool, "\"}]}}\n", R"({"type":"result","result":")", result, "\"}"))
            .answer;
    };
    BOOST_TEST(claude("Read", "") + claude("Read", "Said.") == "");
    BOOST_TEST(claude("TodoWrite", "") + claude("Read", "Done.") == "Said.Done.");

    const auto codex = [](std::string_view before, std::string_view item) {
        return detail::read_agent_transcript("codex", text::concat(before, R"(
{"type":"item.completed","item":{"type":"agent_message","text":"Said."}}
{"type":"item.completed","item":{"id":"1","type":")",
                                                                   item, "\"}}\n",
                                                                   R"({"type":"turn.completed"})"))
            .answer;
    };
    for (const char* tool : {"command_execution", "file_change", "mcp_tool_call", "web_search"}) {
        BOOST_TEST(codex("", tool) == "");
    }
    BOOST_TEST(codex("", "todo_list") == "Said.");
    BOOST_TEST(codex(R"({"type":"item.started","item":{"id":"1","type":"command_execution"}})",
                     "command_execution") == "Said.");

    const auto gemini = [](std::string_view tool) {
        return detail::read_agent_transcript(
                   "gemini", text::concat(R"({"type":"message","role":"assistant","content":"Said."}
{"type":"tool_use","tool_name":")",
                                          tool, "\"}\n", R"({"type":"result","status":"success"})"))
            .answer;
    };
    BOOST_TEST(gemini("read_file") + "|" + gemini("write_todos") == "|Said.");
}

BOOST_AUTO_TEST_CASE(the_error_that_an_agent_reports_gets_its_kind_from_status_or_words) {
    for (const auto& [words, kind] : std::vector<std::pair<std::string, std::string>>{
             {"API Error: 500", "server_error"},
             {"The model is at capacity.", "server_error"},
             {"Overloaded", "server_error"},
             {"stream disconnected before completion", "network"},
             {"API Error: Connection error.", "network"},
             {"fetch failed", "network"},
             {"Your organization has disabled subscription access", "auth"},
             {"OAuth token revoked", "auth"},
             {"This account has been closed.", "auth"},
             {"The sandbox is disabled, and 500 files were closed.", "command"}}) {
        for (const auto& [agent, event] :
             {std::pair("claude", R"({"type":"result","is_error":true,"result":"@"})"),
              std::pair("codex", R"({"type":"turn.failed","error":{"message":"@"}})"),
              std::pair("gemini",
                        R"({"type":"result","status":"error","error":{"message":"@"}})")}) {
            BOOST_TEST(
                holds(transcript_error(agent, text::replace_all(event, "@", words)), kind + ", "));
        }
    }
    BOOST_TEST(holds(transcript_error("claude", R"({"type":"result","is_error":true,)"
                                                R"("api_error_status":529,"result":"No."})"),
                     "server_error, "));
    BOOST_TEST(
        holds(transcript_error("codex", R"({"type":"item.completed","item":{"output":"HTTP 503"}}
{"type":"turn.failed","error":{"message":"Gave up."}})"),
              "command, "));
}

BOOST_AUTO_TEST_CASE(half_a_surrogate_pair_does_not_hide_an_agents_result) {
    BOOST_TEST(
        detail::read_agent_transcript("claude", R"({"type":"result","result":"a\ud83d"})").answer ==
        "a\xEF\xBF\xBD");
}

BOOST_AUTO_TEST_CASE(an_answer_that_was_cut_short_fails_though_the_run_succeeds) {
    BOOST_TEST(holds(
        transcript_error("claude", R"({"type":"assistant","message":{"stop_reason":"max_tokens"}}
{"type":"result","result":"The causes are"})"),
        "truncated, "));
    BOOST_TEST(holds(transcript_error("claude", R"({"type":"result","stop_reason":"refusal"})"),
                     "refusal, "));
    BOOST_TEST(holds(
        transcript_error("gemini", R"({"type":"error","message":"Maximum session turns exceeded"}
{"type":"result","status":"success"})"),
        "stopped early"));
    BOOST_TEST(!detail::read_agent_transcript(
                    "claude", R"({"type":"assistant","message":{"stop_reason":"max_tokens"}}
{"type":"assistant","message":{"stop_reason":null}}
{"type":"result","result":"It went on."})")
                    .error);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
