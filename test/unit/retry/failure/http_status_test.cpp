// SPDX-License-Identifier: BSL-1.0

#include <reprise/retry/http_status.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(retry_suite)

BOOST_AUTO_TEST_CASE(a_status_has_its_kind_and_only_one_that_is_retried_has_a_hint) {
    std::string told;
    for (const unsigned status :
         {200U, 304U, 400U, 401U, 402U, 404U, 408U, 429U, 501U, 503U, 504U}) {
        const auto error = http_failure(status, "7");
        told += error ? text::concat(to_string(error->kind), error->retry_after == 7s ? "+7" : "",
                                     error->permanent ? "! " : " ")
                      : "- ";
    }
    BOOST_TEST(told ==
               "- - bad_request auth quota bad_request timeout+7 rate_limit+7 server_error! "
               "server_error+7 timeout+7 ");
}

BOOST_AUTO_TEST_CASE(retry_after_is_seconds_or_a_date_in_any_of_its_three_forms) {
    const wall_time now(784111717s);
    for (const char* minute : {"60", " 60 ", "Sun, 06 Nov 1994 08:49:37 GMT",
                               "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"}) {
        BOOST_TEST((parse_retry_after(minute, now) == 60s), minute);
    }
    BOOST_TEST((parse_retry_after("Sun, 06 Nov 1994 08:00:00 GMT", now) == 0s));
    for (const char* nonsense : {"", "-1", "soon", "nan"}) {
        BOOST_TEST(!parse_retry_after(nonsense, now), nonsense);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
