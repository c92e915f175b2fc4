// SPDX-License-Identifier: BSL-1.0

#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_AUTO_TEST_CASE(geminis_upload_goes_to_the_configured_origin_whatever_its_reply_says) {
    book_job job("gemini/m", 1);
    job.intercept = [](const received_request& call) -> std::optional<simulated_reply> {
        if (call.target == "/upload/v1beta/files") {
            return simulated_reply::raw(200, "").with_header(
                "x-goog-upload-url", "https://127.0.0.1:1/upload/v1beta/files?upload_id=x");
        }
        return std::nullopt;
    };
    BOOST_TEST(holds(thrown_by([&] { return job.recover(); }), "no such upload"));
    BOOST_TEST(job.provider.requests().at(1).target == "/upload/v1beta/files?upload_id=x");
}

BOOST_AUTO_TEST_CASE(a_gemini_batch_that_expires_with_no_results_is_sent_again) {
    book_job job("gemini/m", 2);
    job.intercept = [](const received_request& call) -> std::optional<simulated_reply> {
        if (call.target == "/v1beta/batches/batch_1") {
            return simulated_reply::raw(
                200, R"({"name":"batches/batch_1","metadata":{"state":"JOB_STATE_EXPIRED",)"
                     R"("batchStats":{"requestCount":"2","successfulRequestCount":"1"}}})");
        }
        return std::nullopt;
    };
    job.recover();
    BOOST_TEST(job.histories() == "missing passed, missing passed");
}

BOOST_AUTO_TEST_CASE(geminis_errors_of_records_have_the_numbers_of_grpc) {
    const book_job job("gemini/m", 0);
    for (const auto& [code, kind] :
         {std::pair("3", failure_kind::bad_request), std::pair("8", failure_kind::rate_limit),
          std::pair("14", failure_kind::server_error), std::pair("1", failure_kind::missing)}) {
        const auto line = job.api->decode(
            text::concat(R"({"key":"a","error":{"message":"No.","code":)", code, "}}"));
        BOOST_TEST((line.custom_id == "a" && line.reply.error().kind == kind), code);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
