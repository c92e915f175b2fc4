// SPDX-License-Identifier: BSL-1.0

#include "unit/batch/batch_fixture.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(batch_suite)

BOOST_FIXTURE_TEST_CASE(batches_take_files_turns_and_tools_and_heal_calls, provider_fixture) {
    const scratch_folder folder;
    for (const char* protocol : wire_protocols) {
        BOOST_TEST_CONTEXT(protocol) {
            std::vector<std::string> seen;
            const loopback_provider provider([&](const received_request& record) {
                seen.push_back(turns_of(record));
                return simulated_reply::call("file_under",
                                             seen.size() < 3 ? "{}" : R"({"code": 1})")
                    .with_reasoning("Hm.");
            });
            request.messages = {chat_message(chat_role::user, "Hi."),
                                chat_message(chat_role::model, "Hello.")};
            request.tools = {
                tool("file_under", "", json_schema(parsed(R"({"required": ["code"]})")))};
            std::vector<batch_request> requests{
                {"scan", request}, {"gone", request}, {"headed", request}};
            requests[0].second.attachments = {attachment::from_file(folder.write("a", png_bytes))};
            requests[1].second.attachments = {attachment::from_file(folder.path() / "gone")};
            requests[2].second.headers = {{"A", "b"}};
            batch_options options(policy.on_exhaustion(exhaustion::skip));
            options.record_trace = [&](const batch_record&) { return trace; };
            const auto results =
                run(ask_batch(model_in(provider, protocol), requests, validator(), options));
            BOOST_TEST(
                to_json_text(results.at(0).value.value()) ==
                R"({"text":"","tool_calls":[{"name":"file_under","arguments":{"code":1}}]})");
            BOOST_TEST(results.at(1).attempts.at(0).error.value().error_type() ==
                       "AttachmentError");
            BOOST_TEST(
                holds(results.at(2).attempts.at(0).error.value().message, "headers: a batch of"));
            BOOST_REQUIRE(seen.size() == 3U);
            BOOST_TEST(holds(seen[1], "model: Hello. | file: image/png | user: List the terms. | "
                                      "call: file_under {} | error: Invalid"));
        }
    }
    BOOST_TEST(holds(data_of("model_call", 2), attachment::from_bytes(png_bytes).sha256()));
}

BOOST_FIXTURE_TEST_CASE(a_batch_is_read_though_it_was_sent_in_openais_other_protocol,
                        provider_fixture) {
    const loopback_provider provider(script{"never"});
    const auto line =
        make_batch_api(model_in(provider, "responses"))
            ->decode(
                R"({"custom_id":"a","response":{"status_code":200,"body":{"choices":[{"message":{"content":"Yes."}}]}}})");
    BOOST_TEST(line.reply.value().text == "Yes.");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
