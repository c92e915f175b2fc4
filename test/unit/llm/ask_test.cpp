// SPDX-License-Identifier: BSL-1.0

#include <reprise/llm/ask.hpp>

#include "support/providers.hpp"

namespace reprise::test {

BOOST_DEFINE_FIXED_ENUM_CLASS(party_role, std::uint8_t, buyer, seller)

struct party {
    std::string name;
    party_role role = party_role::buyer;
    std::optional<std::uint8_t> age;

    std::optional<std::string> check() const {
        return name.empty() ? std::optional("a party needs a name") : std::nullopt;
    }
};
BOOST_DESCRIBE_STRUCT(party, (), (name, role, age))

struct deal {
    std::vector<party> parties;
    std::map<std::string, double> fees;
    std::vector<deal> amendments;
};
BOOST_DESCRIBE_STRUCT(deal, (), (parties, fees, amendments))

BOOST_FIXTURE_TEST_SUITE(llm_suite, provider_fixture)

BOOST_AUTO_TEST_CASE(a_struct_comes_back_after_each_kind_of_flaw_is_mended) {
    const auto with_party = [](std::string_view fields, const char* fee = "1.5") {
        return text::concat(R"({"parties":[],"fees":{"setup":)", fee,
                            R"(},"amendments":[{"fees":{},"amendments":[],"parties":[{)", fields,
                            "}]}]}");
    };
    const auto way = std::make_shared<testing::scripted_backend>(
        std::vector<outcome<std::string>>{with_party(R"("name":"A","role":"agent")"),
                                          with_party(R"("name":"A","role":"seller","age":300)"),
                                          with_party(R"("name":"","role":"seller")"),
                                          with_party(R"("name":"A","role":"seller")", "-1"),
                                          with_party(R"("name":"A","role":"seller","age":null)")});
    const answer_check<deal> positive = [](const deal& terms) {
        return terms.fees.at("setup") < 0 ? std::optional<std::string>("fees are positive")
                                          : std::nullopt;
    };
    const auto result =
        run(ask_with_history<deal>(model(way), request, policy.max_attempts(5), trace, positive));
    const party& first = result.value().amendments.at(0).parties.at(0);
    BOOST_TEST(
        (first.role == party_role::seller && !first.age && result.value().fees.at("setup") == 1.5));
    const auto prompts = way->prompts();
    BOOST_TEST(holds(
        prompts.at(1),
        R"($.amendments[0].parties[0].role: expected one of ["buyer","seller"], found the string "agent")"));
    BOOST_TEST(
        holds(prompts.at(2), "age: expected an integer from 0 to 255, found the number 300"));
    BOOST_TEST(holds(prompts.at(3), "parties[0]: a party needs a name"));
    BOOST_TEST(holds(prompts.at(4), "Reason: fees are positive"));
    std::int64_t sent = 0;
    for (const auto& prompt : prompts) {
        sent += static_cast<std::int64_t>((prompt.size() + 3) / 4);
    }
    BOOST_TEST(result.usage().input_tokens == sent);
}

BOOST_AUTO_TEST_CASE(structured_output_is_used_only_where_the_provider_takes_the_schema) {
    for (const char* name : all_protocols) {
        const loopback_provider provider(script{R"({"name":"A","role":"buyer"})",
                                                R"({"parties":[],"fees":{},"amendments":[]})"});
        const auto asked = model_at(provider.network(), name);
        BOOST_TEST(run(ask<party>(asked, request, policy)).name == "A");
        BOOST_TEST(run(ask<deal>(asked, request, policy)).parties.empty());
        const auto seen = provider.requests();
        BOOST_TEST((seen.at(0).schema.is_object() && seen.at(0).system.empty() &&
                    seen.at(1).schema.is_null()));
        BOOST_TEST(holds(seen.at(1).system, "amendments"));
    }
}

BOOST_AUTO_TEST_CASE(the_default_policy_waits_for_a_service_and_not_for_an_invalid_answer) {
    const auto waits_after = [&](const simulated_reply& reply) {
        const loopback_provider provider(script{reply});
        const auto usual =
            retry_policy::for_services().max_attempts(4).clock(time).random([] { return 1.0; });
        const auto result = ask_text(model_at(provider.network()), usual);
        std::vector<duration> waits;
        std::ranges::transform(result.attempts(), std::back_inserter(waits),
                               &attempt_record::delay);
        return seconds_of(waits);
    };
    BOOST_TEST(waits_after(simulated_reply::error(503)) == "1.15 2.3 4.6 0");
    BOOST_TEST(waits_after("") == "0 0 0 0");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
