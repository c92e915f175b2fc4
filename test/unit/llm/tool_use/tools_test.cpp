// SPDX-License-Identifier: BSL-1.0

#include "support/providers.hpp"

namespace reprise::test {

struct weather_query {
    std::string city;

    std::string check() const { return city == "Atlantis" ? "there is no such city" : ""; }
};
BOOST_DESCRIBE_STRUCT(weather_query, (), (city))

struct weather_station {
    std::string asked;
    std::string unreachable_once;

    asio::awaitable<std::string> look_up(weather_query query) {
        if (query.city == unreachable_once) {
            unreachable_once.clear();
            throw boost::system::system_error(asio::error::connection_refused);
        }
        asked += query.city + ";";
        if (query.city == "Nowhere") {
            throw std::runtime_error("no station there");
        }
        co_return "Dry in " + query.city + ".";
    }

    toolbox tools() {
        return toolbox().add<weather_query>(
            "weather", "Today's weather.",
            [this](weather_query query) { return look_up(std::move(query)); });
    }
};

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(an_invalid_call_gets_what_was_wrong_as_its_result) {
    on_every_wire([&](const std::string& protocol, bool stream) {
        const loopback_provider provider(
            script{simulated_reply::call("wether", "{}").with_reasoning("Which tool?"),
                   simulated_reply::call("weather", R"({"city": "Oslo"})")
                       .with_call("weather", R"({"city": 7})"),
                   simulated_reply::call("weather", R"({"city": "Atlantis"})"),
                   simulated_reply("Looking.").with_call("weather", R"({"city": "Köln"})")});
        request = model_request("Rain?");
        request.stream = stream;
        request.tools = {tool_of<weather_query>("weather", "Today's weather.")};
        const model asked = model_in(provider, protocol);
        const auto step = [&](attempt current) {
            return asked.try_call(request, std::move(current));
        };
        const auto result = run(execute_with_retry(step, policy.max_attempts(4)));
        BOOST_TEST(result.value().text == "Looking.");
        BOOST_TEST(to_json_text(result.value().calls.at(0).arguments) == R"({"city":"Köln"})");
        BOOST_TEST(usage_of_failures(result.attempts()).output_tokens > 0);
        const auto sent = provider.requests();
        BOOST_TEST(turns_of(sent.at(1)) == "user: Rain? | call: wether {} | error: There is no "
                                           "tool 'wether'. Call one of: weather.");
        BOOST_TEST(holds(sent.at(1).body, "Which tool?"));
        BOOST_TEST(holds(sent.at(2).turns.at(3), "error: Not run"));
        BOOST_TEST(holds(sent.at(2).turns.at(4),
                         "error: Invalid arguments for weather: $.city: expected a string"));
        BOOST_TEST(sent.at(3).turns.size() == 3U);
        BOOST_TEST(holds(sent.at(3).turns.at(2), "there is no such city"));
    });
}

BOOST_AUTO_TEST_CASE(arguments_that_are_not_json_are_mended_or_quoted_and_never_sent_back) {
    for (const char* protocol : {"openai", "responses", "anthropic"}) {
        const loopback_provider provider(script{simulated_reply::call("weather", R"({"city": "Os)"),
                                                simulated_reply::call("weather", "{city: 'Oslo',}"),
                                                "Dry."});
        weather_station station;
        request = model_request("Rain?");
        request.stream = true;
        BOOST_TEST(run(run_tools(model_in(provider, protocol), request, station.tools(),
                                 tool_loop_options(policy)))
                       .text == "Dry.");
        BOOST_TEST(holds(
            turns_of(provider.requests().at(1)),
            R"(call: weather {} | error: Invalid arguments for weather: The arguments must be one JSON object, and were: {"city": "Os)"));
        BOOST_TEST(station.asked == "Oslo;");
    }
}

BOOST_AUTO_TEST_CASE(tools_run_once_however_the_turns_fail) {
    on_every_wire([&](const std::string& protocol, bool stream) {
        const loopback_provider provider(
            script{simulated_reply::call("weather", R"({"city": "Oslo"})")
                       .with_call("weather", R"({"city": "Nowhere"})")
                       .with_reasoning("Both."),
                   simulated_reply::error(500),
                   simulated_reply(std::string(50, 'o'), simulated_reply::ending::truncated)
                       .with_call("weather", R"({"city": "Rome"})"),
                   "not JSON", R"({"rain": false})"});
        weather_station station;
        request = model_request("Rain?");
        request.stream = stream;
        request.required_tool = "weather";
        tool_loop_options options(policy.max_attempts(4));
        options.rules = validator().required_fields({"rain"});
        options.trace = trace;
        const auto result =
            run(run_tools(model_in(provider, protocol), request, station.tools(), options));
        BOOST_TEST((to_json_text(result.value) == R"({"rain":false})" && result.turns == 2));
        BOOST_TEST(station.asked == "Oslo;Nowhere;");
        BOOST_TEST(request.messages.size() == 4U);
        BOOST_TEST(turns_of(provider.requests().at(2))
                       .ends_with("result: Dry in Oslo. | error: no station there"));
    });
    BOOST_TEST(data_of("tool_end", 1) == R"({"tool":"weather","success":false})");
}

BOOST_AUTO_TEST_CASE(a_loop_that_is_run_again_goes_on_after_the_tools_that_had_finished) {
    const loopback_provider provider(script{simulated_reply::call("weather", R"({"city": "Oslo"})")
                                                .with_call("weather", R"({"city": "Rome"})"),
                                            simulated_reply::error(400), "Dry."});
    weather_station station;
    station.unreachable_once = "Rome";
    const auto again = [&] {
        return run(run_tools(model_in(provider, "anthropic"), request, station.tools(),
                             tool_loop_options(policy)));
    };
    BOOST_CHECK_THROW(again(), boost::system::system_error);
    BOOST_CHECK_THROW(again(), refine_exhausted_error);
    BOOST_TEST(again().text == "Dry.");
    BOOST_TEST(station.asked == "Oslo;Rome;");
    BOOST_TEST(!text::contains(provider.requests().at(2).body, "refused"));
}

BOOST_AUTO_TEST_CASE(reasoning_that_is_signed_with_feedback_goes_back_after_that_feedback) {
    const auto calling = [](const char* arguments) {
        return simulated_reply::call("weather", arguments).with_reasoning(arguments);
    };
    for (const auto style : {feedback_style::appended, feedback_style::conversation}) {
        const loopback_provider provider(script{"Dry, I guess.", calling("{}"),
                                                calling(R"({"town": 1})"),
                                                calling(R"({"city": "Oslo"})"), "Dry."});
        weather_station station;
        request = model_request("Rain?");
        request.feedback_as = style;
        request.tool_choice = tool_use::required;
        request.attachments = {attachment::from_bytes(png_bytes)};
        BOOST_TEST(run(run_tools(model_in(provider, "anthropic"), request, station.tools(),
                                 tool_loop_options(policy.max_attempts(4))))
                       .text == "Dry.");
    }
}

BOOST_AUTO_TEST_CASE(a_call_that_is_cut_is_not_blamed_on_reasoning) {
    const loopback_provider provider(script{
        simulated_reply("", simulated_reply::ending::truncated).with_call("weather", R"({"ci)")});
    request.tools = {tool_of<weather_query>("weather", "")};
    BOOST_TEST(
        told(model_in(provider, "openai"))
            .ends_with(
                "within a call of a tool. Raise max_tokens, or the model's context window."));
}

BOOST_AUTO_TEST_CASE(a_tool_can_be_cancelled) {
    const loopback_provider provider(script{simulated_reply::call("wait", "{}")});
    toolbox tools;
    tools.add(tool("wait", "", json_schema(json::object())),
              [&](json::value) -> asio::awaitable<std::string> {
                  co_await time->sleep_until(time->now() + 1h);
                  co_return "late";
              });
    const running task(context, run_tools(model_in(provider, "openai"), request, tools,
                                          tool_loop_options(policy)));
    while (!time->next_deadline() && !task.done()) {
        context.run_one();
    }
    task.cancel();
    context.run();
    BOOST_TEST(
        (task.aborted() && request.messages.size() == 2U && provider.requests().size() == 1U));
}

BOOST_AUTO_TEST_CASE(the_loop_of_tools_ends_at_its_limit) {
    const loopback_provider provider(
        script{simulated_reply::call("weather", R"({"city": "Oslo"})")});
    weather_station station;
    tool_loop_options options(policy);
    options.max_turns = 3;
    BOOST_TEST(holds(thrown_by([&] {
                         return run(run_tools(model_in(provider, "gemini"), request,
                                              station.tools(), options));
                     }),
                     "max_turns, which is 3"));
    BOOST_TEST((provider.requests().size() == 3U && station.asked == "Oslo;Oslo;"));
}

BOOST_AUTO_TEST_CASE(a_fallback_model_takes_over_another_protocols_calls) {
    for (const char* first : wire_protocols) {
        for (const char* second : wire_protocols) {
            const loopback_provider one(
                script{simulated_reply::call("weather", R"({"city": "Oslo"})"),
                       simulated_reply::error(401)});
            const loopback_provider other(script{"Dry."});
            weather_station station;
            request = model_request("Rain?");
            run(run_tools(model_in(one, first).with_fallback(model_in(other, second)), request,
                          station.tools(), tool_loop_options(policy)));
            BOOST_TEST(turns_of(other.requests().at(0)) ==
                       R"(user: Rain? | call: weather {"city":"Oslo"} | result: Dry in Oslo.)");
        }
    }
}

BOOST_AUTO_TEST_CASE(the_choice_of_tool_holds_where_a_server_ignores_it) {
    const loopback_provider provider(
        script{"Dry.", simulated_reply::call("weather", R"({"city": "Oslo"})")});
    const model asked = model_in(provider, "openai");
    request.tools = {tool_of<weather_query>("weather", "")};
    request.tool_choice = tool_use::required;
    BOOST_TEST(told(asked) == "validation: No tool was called. Call one of: weather.");
    request.tool_choice = tool_use::none;
    BOOST_TEST(told(asked) == "validation: No tool may be called now. Answer without one.");
    request.tool_choice = tool_use::automatic;
    BOOST_TEST(
        holds(ask_text(asked, policy).attempts().back().error.value().message, "use run_tools"));
}

BOOST_AUTO_TEST_CASE(calls_are_read_as_compatible_servers_stream_them) {
    const auto chunk = [](std::string_view call) {
        return text::concat(R"(data: {"choices":[{"delta":{"tool_calls":[)", call, "]}}]}\n\n");
    };
    const std::vector<std::string> streams{
        // The same index for both.
        chunk(
            R"({"index":0,"id":"a","function":{"name":"weather","arguments":"{\"city\":\"A\"}"}})") +
            chunk(
                R"({"index":0,"id":"b","function":{"name":"weather","arguments":"{\"city\":\"B\"}"}})"),
        // No ids, and interleaved.
        chunk(R"({"index":0,"function":{"name":"weather","arguments":"{\"city\":"}})") +
            chunk(R"({"index":1,"function":{"name":"weather","arguments":"{\"city\":\"B\"}"}})") +
            chunk(R"({"index":0,"id":"","function":{"name":null,"arguments":"\"A\"}"}})"),
        // Neither.
        chunk(R"({"function":{"name":"weather","arguments":"{\"city\":"}})") +
            chunk(R"({"function":{"arguments":"\"A\"}"}})") +
            chunk(R"({"id":"","function":{"name":"weather","arguments":"{\"city\":\"B\"}"}})"),
        // No index, and parsed arguments.
        chunk(R"({"id":"a","function":{"name":"weather","arguments":{"city":"A"}}})") +
            chunk(R"({"id":"b","function":{"name":"weather","arguments":{"city":"B"}}})")};
    for (const auto& events : streams) {
        const loopback_provider provider(script{
            simulated_reply::raw(
                200, events + R"(data: {"choices":[{"delta":{},"finish_reason":"stop"}]})" + "\n\n",
                "text/event-stream"),
            "Dry."});
        weather_station station;
        request = model_request("Rain?");
        request.stream = true;
        run(run_tools(model_in(provider, "openai"), request, station.tools(),
                      tool_loop_options(policy)));
        BOOST_TEST(station.asked == "A;B;");
    }
}

BOOST_AUTO_TEST_CASE(a_call_that_the_provider_withholds_is_told_to_the_model) {
    const loopback_provider provider(script{simulated_reply::raw(
        200, R"({"candidates":[{"finishReason":"MALFORMED_FUNCTION_CALL"}]})")});
    request.tools = {tool_of<weather_query>("weather", "")};
    BOOST_TEST(told(model_in(provider, "gemini"))
                   .starts_with("validation: The call of a tool was malformed"));
}

BOOST_AUTO_TEST_CASE(a_key_that_is_echoed_in_a_call_is_hidden) {
    const loopback_provider provider(
        script{simulated_reply::call("weather", R"({"town": "simulated-key-0123456789"})")});
    request.tools = {tool_of<weather_query>("weather", "")};
    const std::string kept = call(model_in(provider, "anthropic")).error().output().value();
    BOOST_TEST((text::contains(kept, "[redacted]") && !text::contains(kept, "simulated-key")));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
