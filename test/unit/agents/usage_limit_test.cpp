// SPDX-License-Identifier: BSL-1.0

#include <reprise/agents/usage_limit.hpp>

#include "process/terminal_codes.hpp"
#include "support/checks.hpp"
#include "text/time_text.hpp"

namespace reprise::test {
namespace {

constexpr wall_time limit_noon(1781092800s);

std::string limit_summary(const std::optional<usage_limit>& limit) {
    if (!limit) {
        return "none";
    }
    return limit->reset_in ? seconds_of({*limit->reset_in}) : "limit";
}

std::string limit_verdict(std::string_view output, int exit_status = 1) {
    return limit_summary(detect_usage_limit(output, exit_status, limit_noon, "UTC"));
}

/// Calls `check` with each labelled text, and a function that must give the label for it.
template <class Check>
void for_each_limit_case(Check check) {
    const auto cases = json_lines(file_text(source_path("test/data/rate_limit_text.jsonl")));
    BOOST_TEST(cases.size() == 52U);
    for (const text::json_view one : cases) {
        const bool succeeded =
            text::is_one_of(one["id"].string(), {"neg-limiter-discussion", "neg-diff"});
        std::string label = one["rate_limited"].is_true() ? "limit" : "none";
        if (const auto wait = one["wait_s"].number()) {
            label = seconds_of({from_seconds(*wait)});
        }
        check(std::string(one["text"].string()), [&](const std::string& output) {
            BOOST_TEST_INFO(output);
            BOOST_TEST(limit_summary(detect_usage_limit(
                           output, succeeded ? 0 : 1, *text::parse_timestamp(one["now"].string()),
                           std::string(one["local_tz"].string()))) == label);
        });
    }
}

} // namespace

BOOST_AUTO_TEST_SUITE(agents_suite)

BOOST_AUTO_TEST_CASE(every_labelled_output_gets_its_verdict_and_wait) {
    for_each_limit_case([](const std::string& output, auto expect_label) {
        expect_label(output);
        expect_label("Reading the prompt\r\n" + output + "\r\nSession closed.\r\n");
    });
}

BOOST_AUTO_TEST_CASE(colours_frames_and_wrapping_change_no_verdict) {
    for_each_limit_case([](const std::string& output, auto expect_label) {
        if (output.starts_with('{')) {
            return;
        }
        expect_label("\x1B[1;31m" + text::replace_all(output, " ", "\x1B[0m \x1B[2m"));
        expect_label(text::replace_all(output, " ", "\x1B[1C"));
        for (std::size_t at = 1; at < output.size(); ++at) {
            if (output[at] == ' ') {
                expect_label("│ " + output.substr(0, at) + "   │\n│" + output.substr(at));
            }
            if (static_cast<unsigned char>(output[at]) < 0x80) {
                expect_label(output.substr(0, at) + "\r\n" + output.substr(at));
            }
        }
    });
}

BOOST_AUTO_TEST_CASE(limit_wording_counts_on_failed_runs_only) {
    for (const auto* output :
         {"You've hit your usage limit", "Resource exhausted", "rate limit exceeded", "429\n",
          "too many requests", "429 Too Many Requests", "HTTP 429", "failed with status code 429.",
          "You’ve reached your Opus limit", "You're out of extra usage", "{\"code\": 429}",
          "Request rejected (429)",
          "Traceback:\n  File \"a.py\", line 3\n    ask()\nopenai.RateLimitError: slow down"}) {
        BOOST_TEST(limit_verdict(output) == "limit", output);
        BOOST_TEST(limit_verdict(output, 0) == "none", output);
    }
    BOOST_TEST(limit_verdict("try again in 5 minutes") == "300");
    BOOST_TEST(limit_verdict("Retry-After: 30\nHTTP/2 429") == "30");
}

BOOST_AUTO_TEST_CASE(code_tests_and_other_limits_are_no_usage_limit) {
    for (const auto* output :
         {"", "  File \"app.py\", line 429, in main\n    run()\nKeyError: 'x'",
          "  File \"app.py\", line 9\n    log(\"rate limit exceeded\", x)\nNameError: x",
          "429 passed, 1 failed", "error: 429 tests failed", "Errors: 429", "error 4290",
          "AssertionError: expected status 429", "FAILED api.py::test_rate_limit_exceeded",
          "+    reply(\"Rate limit exceeded\");", "cannot import name 'RateLimitError'",
          "write: Disk quota exceeded", "You've reached your context limit",
          "recursion limit reached", "Approaching usage limit · resets 7pm",
          "Attempt 1 failed with status 429. Retrying with backoff...\nError: no such file"}) {
        BOOST_TEST(limit_verdict(output) == "none", output);
    }
}

BOOST_AUTO_TEST_CASE(a_billing_error_is_no_usage_limit) {
    for (const auto* output :
         {"Credit balance is too low", "Quota exceeded. Check your plan and billing details.",
          "Monthly spend limit reached", "HTTP 429\n{\n \"code\": \"insufficient_quota\"\n}",
          "Quota exceeded for metric: requests, limit: 0. Please retry in 5s."}) {
        BOOST_TEST(limit_verdict(output) == "none", output);
    }
}

BOOST_AUTO_TEST_CASE(events_decide_before_the_exit_status_and_the_text) {
    const std::string rejected =
        R"({"type":"rate_limit_event","rate_limit_info":{"status":"rejected","resetsAt":1781092860}})"
        "\n";
    const std::string failed = R"({"type":"result","is_error":true,)";
    BOOST_TEST(limit_verdict(rejected, 0) == "60");
    BOOST_TEST(limit_verdict(rejected + failed + R"("result":"Hit your limit, resets 1pm"})") ==
               "60");
    BOOST_TEST(limit_verdict(rejected + R"({"type":"result","is_error":false})") == "none");
    BOOST_TEST(limit_verdict(rejected + failed + R"("subtype":"error_max_turns"})") == "none");
    BOOST_TEST(limit_verdict(rejected + failed + R"("result":"Out of credits"})") == "none");
    BOOST_TEST(limit_verdict(rejected + text::replace_all(rejected, "rejected", "allowed")) ==
               "none");
    BOOST_TEST(limit_verdict(failed + R"("api_error_status":429,"result":"No."})", 0) == "limit");
    BOOST_TEST(limit_verdict(R"({"type":"turn.failed","error":{"message":"HTTP 429"}})", 0) ==
               "limit");
    BOOST_TEST(limit_verdict(R"({"type":"error","message":"Usage limit hit\nRetry in 2m"})") ==
               "120");
    BOOST_TEST(limit_verdict("HTTP 429\n{\"type\":\"turn.completed\"}") == "none");
    BOOST_TEST(limit_verdict(R"({"type":"tool_result","output":"rate limit exceeded"})") == "none");
    BOOST_TEST(limit_verdict("HTTP 429\n" + failed + R"("result":"Prompt is too long"})") ==
               "none");
    BOOST_TEST(
        limit_verdict(R"({"type":"result","status":"error","error":{"message":"An unknown error"}})"
                      "\nQuota exceeded. Retry in 9s") == "9");
}

BOOST_AUTO_TEST_CASE(the_message_is_the_last_line_that_reports_the_limit) {
    const auto message = [](const std::string& output) {
        return detect_usage_limit(output, 1, limit_noon).value().message;
    };
    BOOST_TEST(message("HTTP 429\nwork\n \x1B[31mUsage limit\n  reached\x1B[0m\nbye") ==
               "Usage limit reached");
    const std::string filler(100'000, '\xFF');
    BOOST_TEST(message(filler + " HTTP 429 " + filler).size() <= 303U);
    BOOST_TEST(holds(message(std::string(100'000, 'x') + " HTTP 429 " + filler), "HTTP 429"));
}

BOOST_AUTO_TEST_CASE(terminal_codes_are_stripped_and_hide_no_text) {
    using detail::strip_terminal_codes;
    BOOST_TEST(strip_terminal_codes("\x1B[38;5;1mé\x1B(B\x1B[m\tb\a\r\n") == "é\tb\r\n");
    BOOST_TEST(strip_terminal_codes("\x1B]8;;file:x\x1B\\link\x1B]8;;\a") == "link");
    BOOST_TEST(strip_terminal_codes("\x1B]0;never closed\nnext\x1B[3") == "\nnext");
    BOOST_TEST(strip_terminal_codes("one\x1B[2Ctwo\x1B[4;1Hthree\x1B") == "one two\nthree");
}

BOOST_AUTO_TEST_CASE(throttling_and_a_status_of_429_are_limits_and_their_look_alikes_are_not) {
    for (const char* words :
         {"Your requests are being throttled", "Error: throttled", "Error: 429 status code",
          "The API responded with 429", "got a 429 from the server", "upstream returned 429 error",
          "Request failed with 429", "We are temporarily limiting requests"}) {
        BOOST_TEST(limit_verdict(words) == "limit", words);
    }
    for (const char* words :
         {"The disk is throttled", "The query returned 429 rows", "Tests failed (429)",
          "got 429 warnings", "See ticket 429 status open", "a.py:429 status is unset",
          "received 4290"}) {
        BOOST_TEST(limit_verdict(words) == "none", words);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
