// SPDX-License-Identifier: BSL-1.0

#include "support/providers.hpp"

#include <atomic>
#include <deque>

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

/// With `billed` and a `max_tokens` of 100, a call costs a cent, and so does its worst case.
const token_prices cent_a_call{0, 100};

BOOST_AUTO_TEST_CASE(the_cost_is_in_the_answer_the_history_and_the_trace) {
    const loopback_provider provider(script{billed("no"), billed("[1]")});
    const auto answered = run(ask_json(model_at(provider.network()).with_prices(cent_a_call),
                                       request, validator(), policy, trace));
    BOOST_TEST(answered.usage().cost().value() == 0.02);
    BOOST_TEST(holds(data_of("model_response"), R"("cost":0.01)"));
}

BOOST_AUTO_TEST_CASE(calls_on_many_threads_use_a_limit_up_and_never_pass_it) {
    std::atomic<int> sent = 0;
    const loopback_provider provider(
        [&](const received_request&) { return ++sent, billed("a", 10, 50); });
    const cost_limit limit(0.1);
    const model asked = model_client(context.get_executor(), provider.network())
                            .model("openai/m")
                            .with_prices(cent_a_call)
                            .with_cost_limit(limit);
    request.max_tokens = 100;
    std::deque<running<outcome<model_reply>>> calls;
    while (calls.size() < 40) {
        calls.emplace_back(context, asked.try_call(request));
    }
    run_on_threads(context);
    const auto refused = std::ranges::count_if(calls, [](const auto& one) {
        const auto reply = one.get();
        return !reply && reply.error().error_type() == "CostLimitError" && reply.error().permanent;
    });
    // After 19, half a cent is left, and a call may cost a whole one.
    BOOST_TEST((sent == 19 && refused == 21), sent << " sent");
    BOOST_TEST((limit.spent() == 0.095 && limit.reserved() == 0));
}

BOOST_AUTO_TEST_CASE(a_call_that_may_have_been_billed_counts_with_its_worst_case) {
    simulated_reply hanging("late");
    hanging.delay = 1h;
    const loopback_provider provider(
        script{simulated_reply::error(500), billed("a", 0, 0), hanging});
    const cost_limit limit(0.02);
    const model asked =
        model_at(provider.network()).with_prices(cent_a_call).with_cost_limit(limit);
    request.max_tokens = 100;
    BOOST_TEST((!call(asked) && limit.spent() == 0));
    BOOST_TEST((call(asked) && limit.spent() == 0.01));

    const running in_flight(context, asked.try_call(request));
    const running waiting(context, asked.try_call(request));
    for (context.restart(); provider.requests().size() < 3;) {
        context.run_one_for(1ms);
    }
    BOOST_TEST(limit.reserved() == 0.01);
    waiting.cancel();
    in_flight.cancel();
    context.run();
    BOOST_TEST((waiting.aborted() && in_flight.aborted() && limit.spent() == 0.02 &&
                limit.reserved() == 0));
}

BOOST_AUTO_TEST_CASE(a_lost_call_counts_unless_it_was_never_sent_whatever_its_message_says) {
    simulated_reply dropped("never");
    dropped.cut_after = 0;
    const loopback_provider provider(script{dropped});
    request.max_tokens = 100;
    const auto spent_on = [&](const network_options& network, std::string_view name) {
        const cost_limit limit(1);
        BOOST_TEST(!call(model_at(network, name).with_prices(cent_a_call).with_cost_limit(limit)));
        return limit.spent();
    };
    const auto untrusting = with_variables(provider.network(), {{"SSL_CERT_FILE", ""}});
    for (const auto* name : {"openai/m", "openai/tunnel", "openai/certificate-handshake"}) {
        BOOST_TEST(spent_on(provider.network(), name) == 0.01, name);
        BOOST_TEST(spent_on(untrusting, name) == 0, name);
    }
}

BOOST_AUTO_TEST_CASE(what_a_call_does_not_report_is_unknown_and_has_a_bound) {
    simulated_reply hanging("late");
    hanging.delay = 1h;
    const loopback_provider provider(
        script{billed("words", 10, 0), billed("a", 0, 40), simulated_reply::error(502),
               simulated_reply::error(524), simulated_reply::error(503), hanging});
    const cost_limit count(std::numeric_limits<double>::infinity());
    const model asked =
        model_at(provider.network()).with_prices(cent_a_call).with_cost_limit(count);
    request.max_tokens = 100;
    const auto standing = [](const token_usage& usage) {
        return text::concat(usage.cost() ? "" : "at least ",
                            std::to_string(usage.nanodollars / 1'000'000), " and ",
                            std::to_string(usage.unreported_nanodollars / 1'000'000));
    };
    for (const char* expected :
         {"at least 0 and 10", "4 and 0", "at least 0 and 10", "at least 0 and 10", "0 and 0"}) {
        const auto reply = call(asked);
        BOOST_TEST(standing(reply ? reply->usage : reply.error().usage()) == expected);
    }
    const running timed(
        context, ask_json(asked, request, validator::plain_text(),
                          policy.max_attempts(1).timeout(1min).on_exhaustion(exhaustion::skip)));
    for (context.restart(); provider.requests().size() < 6;) {
        context.run_one_for(1ms);
    }
    time->advance(1min);
    context.run();
    BOOST_TEST(standing(timed.get().usage()) == "at least 0 and 10");
    BOOST_TEST((count.spent() == 0.044 && count.reserved() == 0));
}

BOOST_AUTO_TEST_CASE(a_call_with_no_price_and_no_tokens_is_not_free) {
    const loopback_provider provider(script{billed("a", 0, 0)});
    BOOST_TEST(!call(model_at(provider.network())).value().usage.cost());
}

BOOST_AUTO_TEST_CASE(a_call_that_costs_more_than_its_worst_case_raises_the_later_ones) {
    const loopback_provider provider(script{billed("a", 10, 400)});
    const cost_limit limit(0.1);
    const model asked =
        model_at(provider.network()).with_prices(cent_a_call).with_cost_limit(limit);
    request.max_tokens = 100;
    BOOST_TEST((call(asked) && call(asked)));
    BOOST_TEST(
        holds(told(asked), "$0.08 is counted against it, and the next call could cost $0.04"));
}

BOOST_AUTO_TEST_CASE(a_limit_reserves_by_the_dearest_tier_and_stops_at_one_with_no_price) {
    const auto in_tier = [](std::string_view tier) {
        simulated_reply reply = billed("a");
        reply.text.insert(1, text::concat(R"("service_tier": ")", tier, "\", "));
        return reply;
    };
    token_prices prices = cent_a_call;
    prices.variants.push_back({"priority", 0, 0, 200});
    const loopback_provider provider(script{in_tier("priority"), in_tier("scale")});
    const auto under = [&](double dollars) {
        return model_at(provider.network())
            .with_prices(prices)
            .with_cost_limit(cost_limit(dollars));
    };
    request.max_tokens = 100;
    const model seen = under(0.035);
    BOOST_TEST(call(seen).value().usage.cost().value() == 0.02);
    BOOST_TEST(holds(told(seen), "the next call could cost $0.02"));
    const model surprised = under(1);
    BOOST_TEST(!call(surprised).value().usage.cost());
    BOOST_TEST(holds(told(surprised), "price of openai/m in the tier of service 'scale'"));
    request.extra["service_tier"] = "priority";
    BOOST_TEST(holds(told(under(0.015)), "the next call could cost $0.02"));
    BOOST_TEST(provider.requests().size() == 2U);
}

BOOST_AUTO_TEST_CASE(a_photo_reserves_the_most_that_any_model_counts_for_one) {
    const loopback_provider provider(script{"a"});
    request.attachments.push_back(attachment::from_bytes(png_bytes));
    const model asked = model_at(provider.network()).with_prices({1, 0});
    BOOST_TEST(holds(told(asked.with_cost_limit(cost_limit(0.05))), "the cost limit"));
    BOOST_TEST(told(asked.with_cost_limit(cost_limit(0.1))) == "answered: a");
}

BOOST_AUTO_TEST_CASE(each_part_of_a_continued_answer_reserves) {
    const loopback_provider provider(script{simulated_reply::raw(
        200,
        R"({"candidates":[{"content":{"parts":[{"text":"a"}]},"finishReason":"CONTINUATION","continuationToken":"dG9r"}],
            "usageMetadata":{"promptTokenCount":5,"candidatesTokenCount":100}})")});
    const cost_limit limit(0.035);
    request.max_tokens = 100;
    const auto reply = call(
        model_at(provider.network(), "gemini/m").with_prices(cent_a_call).with_cost_limit(limit));
    BOOST_TEST(
        (reply.error().code == failure_code::cost_limit && reply.error().usage().cost() == 0.03));
    BOOST_TEST((provider.requests().size() == 3U && limit.spent() == 0.03));
}

BOOST_AUTO_TEST_CASE(a_max_tokens_that_a_limit_chose_grows_within_the_attempt_and_is_remembered) {
    const loopback_provider provider([](const received_request& asked) {
        const auto most = parsed(asked.body).at("max_tokens").as_int64();
        if (most > 8192) {
            return simulated_reply::error(400, "max_tokens is too large");
        }
        return most < 6000 ? simulated_reply("", simulated_reply::ending::truncated) : "whole";
    });
    const model asked =
        model_at(provider.network()).with_prices(cent_a_call).with_cost_limit(cost_limit(50));
    BOOST_TEST(told(asked) == "answered: whole");
    BOOST_TEST(provider.requests().size() == 3U);
    BOOST_TEST(told(asked) == "answered: whole");
    BOOST_TEST(provider.requests().size() == 4U);
}

BOOST_AUTO_TEST_CASE(a_max_tokens_that_a_limit_chose_shrinks_to_fit_the_window) {
    const loopback_provider provider([](const received_request& asked) {
        return parsed(asked.body).at("max_tokens").as_int64() > 1500
                   ? simulated_reply::error(400,
                                            "This model's maximum context length is 8192 tokens.")
                   : "whole";
    });
    const model asked = model_at(provider.network()).with_prices(cent_a_call);
    BOOST_TEST(told(asked.with_cost_limit(cost_limit(50))) == "answered: whole");
}

BOOST_AUTO_TEST_CASE(a_continued_answer_waits_for_money_without_holding_a_connection) {
    const loopback_provider provider([](const received_request& asked) {
        const bool is_last = text::contains(asked.body, "continuationToken");
        return simulated_reply::raw(
            200, text::concat(
                     R"({"candidates":[{"content":{"parts":[{"text":"a"}]},"finishReason":)",
                     is_last ? R"("STOP")" : R"("CONTINUATION","continuationToken":"dG9r")",
                     R"(}],"usageMetadata":{"promptTokenCount":5,"candidatesTokenCount":10}})"));
    });
    auto network = provider.network();
    network.max_connections_per_host = 1;
    request.max_tokens = 100;
    const model asked =
        model_at(network, "gemini/m").with_prices(cent_a_call).with_cost_limit(cost_limit(0.02));
    const running first(context, asked.try_call(request));
    const running second(context, asked.try_call(request));
    context.run();
    BOOST_TEST((first.get()->text == "aa" && second.get()->text == "aa"));
}

BOOST_AUTO_TEST_CASE(an_answer_whose_check_throws_is_counted) {
    const loopback_provider provider(script{billed("7")});
    const answer_check<int> throwing = [](int) -> std::optional<std::string> {
        throw std::runtime_error("the database is away");
    };
    const auto result = run(ask_with_history<int>(
        model_at(provider.network()).with_prices(cent_a_call), request,
        policy.max_attempts(2).on_exhaustion(exhaustion::skip), trace, throwing));
    BOOST_TEST(result.usage().cost().value() == 0.02);
}

BOOST_AUTO_TEST_CASE(under_a_limit_no_call_is_without_a_price_or_a_bound) {
    const loopback_provider provider(script{"a"});
    const model asked = model_at(provider.network()).with_cost_limit(cost_limit(1));
    BOOST_TEST(told(asked) == "quota: a cost limit needs the price of openai/m");
    BOOST_TEST(told(asked.with_prices(cent_a_call)) == "answered: a");
    BOOST_TEST(holds(provider.requests().at(0).body, "tokens\":4096"));
    request.prompt.assign(20'000, 'a');
    BOOST_TEST(holds(told(asked.with_prices({100, 0})), "the next call could cost $2.50"));
    BOOST_TEST(holds(thrown_by([&] { return asked.with_prices({-1, 0}); }), "a price must be"));
    BOOST_TEST(holds(thrown_by([] { return cost_limit(-1); }), "from zero"));
}

BOOST_AUTO_TEST_CASE(nothing_gets_round_a_limit_and_it_fails_no_call_that_would_pass) {
    simulated_reply cut("a long answer");
    cut.cut_after = 40;
    const loopback_provider provider(
        script{cut, simulated_reply("a", simulated_reply::ending::truncated),
               simulated_reply::error(400, "max_tokens: 16384 > 8192"), "whole"});
    const cost_limit limit(10);
    const model asked =
        model_at(provider.network(), "anthropic/m").with_prices(cent_a_call).with_cost_limit(limit);
    BOOST_TEST((!call(asked) && limit.spent() == 0.4096));
    BOOST_TEST(ask_text(asked, policy).success());
    request.extra["n"] = 8;
    BOOST_TEST(holds(told(asked), "cannot be enforced with 'n' in extra"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
