// SPDX-License-Identifier: BSL-1.0

#include <reprise/terminal_text.hpp>

#include "text/json/json_view.hpp"
#include "text/time_text.hpp"
#include "text/utf8.hpp"

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(text_suite)

BOOST_AUTO_TEST_CASE(numbers_keep_their_digits_through_json) {
    for (const std::string source :
         {"0.72", "0.1", "1.0", "-0.0", "1e+300", "9007199254740993", "18446744073709551615",
          "123456789012345678901234567890", "-9223372036854775809", "0.30000000000000004"}) {
        BOOST_TEST(to_json_text(parsed("[" + source + "]")) == "[" + source + "]");
        BOOST_TEST(to_json_text(parsed(source)) == source);
    }
}

BOOST_AUTO_TEST_CASE(json_that_would_lose_data_is_refused) {
    BOOST_TEST(holds(text::read_json(R"({"a":1,"a":2})").error, "\"a\" appears twice"));
    BOOST_TEST(holds(text::read_json("[1e999]").error, "out of range"));
    BOOST_TEST(holds(text::read_json(std::string(100'000, '[')).error, "limit of 128"));
    BOOST_TEST(holds(text::read_json("{} x").error, "at 'x'"));
}

BOOST_AUTO_TEST_CASE(any_bytes_are_written_as_valid_json) {
    BOOST_TEST(to_json_text(json::string(std::string("a\0\"\xFF\n\xC3\xA9", 7))) ==
               "\"a\\u0000\\\"\xEF\xBF\xBD\\n\xC3\xA9\"");
}

BOOST_AUTO_TEST_CASE(text_is_clipped_between_characters) {
    BOOST_TEST(text::clip("aéé", 4) == "aé...");
    BOOST_TEST(text::clip_to_end("ééa", 4) == "...éa");
    BOOST_TEST(text::printable("a\x1b[2J\nb") == "a [2J b");
    const std::string reversed(parsed(R"("é\u009b\u202e\u2066\u007f\r\t\n😀")").as_string());
    BOOST_TEST(text::printable(reversed) == "é       😀");
    BOOST_TEST(escape_controls(reversed + "\x9b") ==
               "é\\u009b\\u202e\\u2066\\u007f\\u000d\t\n😀\uFFFD");
}

BOOST_AUTO_TEST_CASE(durations_are_read_in_every_form) {
    const auto seconds = [](const char* source) {
        return to_seconds(parse_duration(source).value_or(-1s));
    };
    BOOST_TEST(seconds("500ms") == 0.5);
    BOOST_TEST(seconds("1h 30m") == 5400);
    BOOST_TEST(seconds("2m59.5s") == 179.5);
    BOOST_TEST(seconds("2 days, 3 hours and 1 second") == 183601);
    BOOST_TEST(seconds(" 1.5 ") == 1.5);
    BOOST_TEST(seconds("99999999999999999999h") == to_seconds(longest_duration));
    for (const char* bad : {"", "-1", "-1s", "soon", "5 parsecs", "1s 2", "nan", "inf", "1..2s"}) {
        BOOST_TEST(seconds(bad) == -1, bad);
    }
}

BOOST_AUTO_TEST_CASE(moments_are_read_and_written) {
    const auto stamp = [](std::optional<wall_time> moment) {
        return moment ? text::format_timestamp(*moment) : "none";
    };
    BOOST_TEST(stamp(text::parse_timestamp("2026-06-10T14:00:58.25+02:00")) ==
               "2026-06-10T12:00:58.250Z");
    BOOST_TEST(stamp(text::parse_http_date("Wed, 10 Jun 2026 12:01:30 GMT")) ==
               "2026-06-10T12:01:30.000Z");
    BOOST_TEST(stamp(text::parse_timestamp("2026-02-30T00:00:00Z")) == "none");
}

BOOST_AUTO_TEST_CASE(a_byte_is_escaped_alike_wherever_it_stands_in_a_long_string) {
    for (int byte = 0; byte < 256; ++byte) {
        const std::string alone(1, static_cast<char>(byte));
        const std::string quoted = to_json_text(json::string(alone));
        for (std::size_t before = 0; before < 17; ++before) {
            const std::string start(before, '!');
            const std::string end(16 - before, '~');
            BOOST_TEST(to_json_text(json::string(text::concat(start, alone, end))) ==
                       text::concat("\"", start, quoted.substr(1, quoted.size() - 2), end, "\""));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_copy_outlives_the_arena_that_its_value_was_read_in) {
    const std::string written = R"({"a":[")" + std::string(9000, 'x') + R"(\n",{"b":1.5}]})";
    const json::value kept = [&] {
        text::json_arena arena;
        const auto read = text::read_json(written, {}, arena.memory()).value.value();
        BOOST_TEST(read.storage().get() == arena.memory().get());
        return text::json_view(read).copy();
    }();
    BOOST_TEST(kept.storage().get() == json::storage_ptr().get());
    BOOST_TEST(to_json_text(kept) == written);
}

BOOST_AUTO_TEST_CASE(a_key_may_be_repeated_with_the_same_value_alone) {
    for (const std::string value : {"1", "1.5", "\"a\\nb\"", "[1,[2]]", "{\"b\":{}}", "null"}) {
        const std::string once = "{\"a\":" + value;
        BOOST_TEST(
            to_json_text(text::read_json(once + ",\"a\":" + value + "}").value.value_or(0)) ==
            once + "}");
        BOOST_TEST(holds(text::read_json(once + ",\"a\":[]}").error, "appears twice"));
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
