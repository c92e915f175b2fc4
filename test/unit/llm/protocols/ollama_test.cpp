// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/providers.hpp"
#include "llm/reply/reply_reader.hpp"
#include "support/providers.hpp"

namespace reprise::test {
namespace {

detail::endpoint ollama_at(const std::string& host, const model_options& options = {}) {
    return detail::find_endpoint("ollama/m", options, [&](const std::string& name) {
        return name == "OLLAMA_HOST" ? host : "";
    });
}

} // namespace

BOOST_AUTO_TEST_SUITE(llm_suite)

BOOST_AUTO_TEST_CASE(ollama_host_is_read_as_ollama_reads_it) {
    for (const auto& [host, wanted] :
         std::map<std::string, std::string>{{"", "http://localhost:11434"},
                                            {"0.0.0.0", "http://localhost:11434"},
                                            {":80", "http://localhost"},
                                            {"box:8080", "http://box:8080"},
                                            {"::1", "http://[::1]:11434"},
                                            {"[::1]:9", "http://[::1]:9"},
                                            {"http://box", "http://box"},
                                            {"https://box/ollama/v1/", "https://box/ollama"}}) {
        const auto to = ollama_at(host);
        BOOST_TEST(to.base.origin.to_string() + to.speaks->target(to, false) ==
                   wanted + "/api/chat");
    }
}

BOOST_AUTO_TEST_CASE(a_request_to_ollama_has_its_images_calls_and_options) {
    model_options options;
    options.extra = parsed(R"({"options": {"num_ctx": 9}})").as_object();
    const auto to = ollama_at("", options);
    model_request request("And this?", "Be brief.");
    request.messages.emplace_back(chat_role::user, "Rain?");
    request.messages.emplace_back(chat_role::model, "")
        .calls.push_back({"c1", "weather", json::object{{"city", "Oslo"}}});
    request.messages.emplace_back(std::vector<tool_result>{{"c1", "wet", false}});
    request.attachments.push_back(attachment::from_bytes(png_bytes));
    request.max_tokens = 5;
    request.reasoning = reasoning_effort::none;
    const auto content = detail::content_of(to, request, "", to.quirks->form_for(to, request));
    BOOST_TEST(json::value(detail::request_body(to, content)) == parsed(R"({
        "model": "m", "stream": false, "truncate": false, "shift": false, "think": false,
        "options": {"num_predict": 5, "num_ctx": 9},
        "messages": [{"role": "system", "content": "Be brief."}, {"role": "user", "content": "Rain?"},
          {"role": "assistant", "content": "", "tool_calls": [{"id": "c1", "function": {"name": "weather", "arguments": {"city": "Oslo"}}}]},
          {"role": "tool", "tool_name": "weather", "tool_call_id": "c1", "content": "wet"},
          {"role": "user", "content": "And this?", "images": ["iVBORw0KGgoAAAANSUhEUiBzY2Fu"]}]})"));
    request.attachments = {attachment::from_bytes(pdf_bytes)};
    BOOST_TEST(holds(to.speaks->objection_to(to, request).value().message, "no PDF"));
}

BOOST_AUTO_TEST_CASE(ollamas_stream_is_whole_only_with_its_last_line) {
    const auto to = ollama_at("");
    const auto read = [&](std::string_view end) {
        http::response reply;
        reply.status = 200;
        reply.headers.emplace_back("Content-Type", "application/x-ndjson");
        reply.body = text::concat(R"({"message": {"thinking": "Hm", "content": ""}, "done": false})"
                                  "\n"
                                  R"({"message": {"content": "Pa"}, "done": false})"
                                  "\n",
                                  end);
        const std::function<void(std::string_view)> no_listener;
        const auto result = detail::reply_reader(to, no_listener).finish(reply, {});
        return result.error ? std::string(to_string(result.error->kind))
                            : text::concat(result.reply.text, " ",
                                           std::to_string(result.reply.usage.input_tokens));
    };
    BOOST_TEST(
        read(
            R"({"message": {"content": "ris"}, "done": true, "done_reason": "stop", "prompt_eval_count": 7})") ==
        "Paris 7");
    BOOST_TEST(read(R"({"done": true, "done_reason": "length"})") == "truncated");
    BOOST_TEST(read(R"({"error": "the runner has stopped"})") == "server_error");
    BOOST_TEST(read(R"({"message": {"con)") == "network");
    BOOST_TEST(read("") == "network");
}

BOOST_AUTO_TEST_CASE(an_answer_that_ollama_gave_up_on_is_cut_off_and_no_fault_of_the_server) {
    const auto to = ollama_at("");
    http::response reply;
    reply.status = 200;
    reply.body = R"({"message": {"role": "assistant", "content": "[1]]]]]]]]"}, "done": false})";
    const std::function<void(std::string_view)> no_listener;
    const auto result = detail::reply_reader(to, no_listener).finish(reply, {});
    BOOST_TEST(to_string(result.error.value().kind) == "truncated");
    BOOST_TEST(result.error.value().output().value() == "[1]]]]]]]]");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
