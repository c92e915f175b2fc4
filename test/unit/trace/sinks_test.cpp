// SPDX-License-Identifier: BSL-1.0

#include <reprise/trace.hpp>

#include "support/coroutines.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(trace_suite, loop_fixture)

struct throwing_sink final : trace_sink {
    void write(const trace_event&) override { throw std::runtime_error("full"); }
};

BOOST_AUTO_TEST_CASE(json_lines_have_the_documented_form) {
    std::ostringstream out;
    json_lines_sink lines(out);
    const scripted_step step{1};
    run(execute_with_retry(step, policy.max_attempts(1),
                           trace_scope(lines, "Ex\"tract", "flow", "7")));
    BOOST_TEST(lines.flush());
    BOOST_TEST(
        text::split(out.view(), '\n').at(1) ==
        R"({"event_type":"step_end","timestamp":"2026-01-01T00:00:00.000Z","step_name":"Ex\"tract",)"
        R"("flow_name":"flow","item_id":"7","data":{"success":true,"total_attempts":1}})");
}

BOOST_AUTO_TEST_CASE(a_trace_file_that_cannot_be_written_says_so) {
    BOOST_TEST(holds(thrown_by([] {
                         return json_lines_sink(std::filesystem::path("/no/such/folder/t")).flush();
                     }),
                     "/no/such/folder/t"));
    json_lines_sink full(std::filesystem::path("/dev/full"));
    full.write({});
    BOOST_TEST(!full.flush());
}

BOOST_AUTO_TEST_CASE(the_console_shows_recovery_and_no_control_characters) {
    std::ostringstream out;
    console_sink console(out, console_detail::recovery);
    const scripted_step step{invalid("bad\x1b[2J"), 1};
    run(execute_with_retry(step, policy.backoff(backoff::linear()),
                           trace_scope(console, "Extract", "", "7")));
    BOOST_TEST(out.str() == "[7] Extract: attempt 1 failed (validation): bad [2J [waiting 1s]\n"
                            "[7] Extract: attempt 2 of 3\n[7] Extract: succeeded on attempt 2\n");
}

BOOST_AUTO_TEST_CASE(a_sink_that_throws_changes_nothing) {
    const auto kept = std::make_shared<memory_sink>();
    const auto broken = std::make_shared<throwing_sink>();
    fan_out_sink both({broken, kept});
    const scripted_step step{invalid(), 1};
    BOOST_TEST(run(execute_with_retry(step, policy, trace_scope(both, "A"))).value() == 1);
    BOOST_TEST(kept->events().size() == 5U);
    BOOST_TEST(run(execute_with_retry(step, policy, trace_scope(broken, "A"))).value() == 1);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
