// SPDX-License-Identifier: BSL-1.0

#include <reprise/agents/usage_limit.hpp>

#include "support/checks.hpp"
#include "text/time_text.hpp"

namespace reprise::test {
namespace {

/// Seconds, or -1 for none. The default moment is noon on a Wednesday.
double reset_seconds(std::string_view words, const std::string& zone = "UTC",
                     std::string_view now = "2026-06-10T12:00:00Z") {
    return to_seconds(parse_reset_time(words, *text::parse_timestamp(now), zone).value_or(-1s));
}

constexpr double reset_hour = 3600;

} // namespace

BOOST_AUTO_TEST_SUITE(agents_suite)

BOOST_AUTO_TEST_CASE(a_reset_is_read_from_a_duration) {
    BOOST_TEST(reset_seconds("try again in 5 minutes") == 300);
    BOOST_TEST(reset_seconds("retry after 120 seconds") == 120);
    BOOST_TEST(reset_seconds("TRY AGAIN IN ABOUT 1 HOUR, 30 MINUTES") == 5400);
    BOOST_TEST(reset_seconds("try again in less than a minute") == 60);
    BOOST_TEST(reset_seconds("Please wait 45s.") == 45);
    BOOST_TEST(reset_seconds("Retry-After: 30\n429 Too Many Requests") == 30);
    BOOST_TEST(reset_seconds("retry-after-ms: 1500") == 1.5);
    BOOST_TEST(reset_seconds(R"({"retryDelay": "34s"})") == 34);
    BOOST_TEST(reset_seconds(R"({"resets_in_seconds":90})") == 90);
    BOOST_TEST(reset_seconds("retry in 99999999999999999999 weeks") ==
               to_seconds(longest_duration));
}

BOOST_AUTO_TEST_CASE(a_reset_is_read_from_an_epoch_time) {
    BOOST_TEST(reset_seconds(R"("resetsAt": 1781092860)") == 60);
    BOOST_TEST(reset_seconds(R"("X-RateLimit-Reset":"1781092830000")") == 30);
    BOOST_TEST(reset_seconds("limit reached|1781092700") == 0);
    BOOST_TEST(reset_seconds("limit reached|1681092700") == -1);
}

BOOST_AUTO_TEST_CASE(a_zone_in_the_text_beats_the_local_one) {
    for (const auto* zone : {"UTC", "Asia/Tokyo"}) {
        BOOST_TEST(reset_seconds("resets 7pm Europe/Berlin", zone) == 5 * reset_hour);
        BOOST_TEST(reset_seconds("resets at 3:00 AM PST", zone) == 23 * reset_hour);
        BOOST_TEST(reset_seconds("resets at 3:00 a.m. (Pacific Time)", zone) == 22 * reset_hour);
        BOOST_TEST(reset_seconds("resets 9am ET.", zone) == reset_hour);
        BOOST_TEST(reset_seconds("resets 19:00 america/denver", zone) == 13 * reset_hour);
        BOOST_TEST(reset_seconds("resets 7pm (UTC+5:30)", zone) == 1.5 * reset_hour);
        BOOST_TEST(reset_seconds("resets 1pm (Etc/GMT+5)", zone) == 6 * reset_hour);
        BOOST_TEST(reset_seconds("resets at 2026-06-10T06:00:00.000-07:00", zone) == reset_hour);
        BOOST_TEST(reset_seconds("resets at 2026-06-10T13:00:00Z", zone) == reset_hour);
        BOOST_TEST(reset_seconds("Retry-After: Wed, 10 Jun 2026 12:01:30 GMT", zone) == 90);
        BOOST_TEST(reset_seconds("resets at midnight UTC", zone) == 12 * reset_hour);
    }
}

BOOST_AUTO_TEST_CASE(an_ambiguous_abbreviation_is_the_local_one_if_it_can_be) {
    BOOST_TEST(reset_seconds("resets 9pm CST", "Asia/Shanghai") == reset_hour);
    BOOST_TEST(reset_seconds("resets 9pm CST", "Europe/Paris") == 15 * reset_hour);
}

BOOST_AUTO_TEST_CASE(a_reset_day_is_the_next_one_that_fits) {
    BOOST_TEST(reset_seconds("resets 11:55am") == 0);
    BOOST_TEST(reset_seconds("resets 11:54am") == (24 * reset_hour) - 360);
    BOOST_TEST(reset_seconds("resets 11:59pm", "UTC", "2026-06-11T00:01:00Z") == 0);
    BOOST_TEST(reset_seconds("resets Wednesday at 11am") == 167 * reset_hour);
    BOOST_TEST(reset_seconds("resets tomorrow at 1pm") == 25 * reset_hour);
    BOOST_TEST(reset_seconds("resets 1pm tomorrow") == 25 * reset_hour);
    BOOST_TEST(reset_seconds("resets at noon on 12th of June") == 48 * reset_hour);
    BOOST_TEST(reset_seconds("resets Jun 11") == 12 * reset_hour);
    BOOST_TEST(reset_seconds("resets 1pm\n2026-06-20T12:00:00Z exiting") == reset_hour);
}

BOOST_AUTO_TEST_CASE(a_reset_in_an_hour_that_is_skipped_or_repeated_is_never_missed) {
    const std::string berlin = "Europe/Berlin";
    BOOST_TEST(reset_seconds("resets 2:30am", berlin, "2026-03-29T00:00:00Z") == 5400);
    BOOST_TEST(reset_seconds("resets 2:30am", berlin, "2026-10-25T00:00:00Z") == 1800);
    BOOST_TEST(reset_seconds("resets 2:30am", berlin, "2026-10-25T01:00:00Z") == 1800);
}

BOOST_AUTO_TEST_CASE(what_is_no_usable_time_gives_no_reset) {
    for (const auto* words : {"",
                              "429 Too Many Requests",
                              "try again later",
                              "took 5 minutes",
                              "presets 7pm",
                              "resets 25:00",
                              "resets 13pm",
                              "resets 7:61pm",
                              "resets Jun 31, 9am",
                              "resets Jun 9, 9am",
                              "resets Jun 12 at 25:00",
                              "resets 2020-01-01 10:00",
                              "retry after 3 attempts",
                              "retry in -5s",
                              "resets every 5h",
                              "resets 7pm XYT",
                              "resets 7pm (Mars)",
                              "resets 7pm UTC+99",
                              "resets 7pm (Europe/../Europe/Berlin)",
                              "resets 7pm (Europe)"}) {
        BOOST_TEST(reset_seconds(words) == -1, words);
    }
}

BOOST_AUTO_TEST_CASE(a_zone_name_is_never_a_path) {
    const scratch_folder folder;
    const auto copy = folder.write("Zone", file_text("/usr/share/zoneinfo/Asia/Tokyo")).string();
    BOOST_TEST(reset_seconds("resets 7pm (" + copy + ")") == 7 * reset_hour);
    BOOST_TEST(holds(thrown_by([&] { return reset_seconds("", copy); }), "is not installed"));
}

BOOST_AUTO_TEST_CASE(a_reset_without_any_zone_is_in_the_machines) {
    const wall_time now(1781092800s);
    const auto wait = parse_reset_time("resets 7:15pm", now);
    BOOST_REQUIRE(wait);
    BOOST_TEST(holds(text::format_local_time(now + *wait), " 19:15:00 "));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
