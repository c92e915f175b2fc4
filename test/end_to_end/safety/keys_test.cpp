// SPDX-License-Identifier: BSL-1.0

#include "llm/protocols/providers.hpp"
#include "support/dialects.hpp"

namespace reprise::test {

/// The environment names `usual`, and a step may name `other`.
struct two_servers_fixture : origin_fixture {
    loopback_provider usual{script{"from the usual one"}};
    loopback_provider other{script{"from the other"}, {.tls = false}};

    two_servers_fixture() {
        use(usual);
        variables["OPENAI_ORG_ID"] = "org-of-the-user";
    }

    static std::string asking_at(const std::string& url, const std::string& more = "") {
        return text::concat("commands: [{llm: {model: openai/a, prompt: x, base_url: '", url,
                            "/v1', ", more, "}}]");
    }

    static std::string headers_of(const received_request& request) {
        std::string all;
        for (const auto& [name, value] : request.headers) {
            all += text::concat(name, ": ", value, "\n");
        }
        return all;
    }
};

/// What a request would be, without one being sent.
detail::endpoint endpoint_at(std::string_view name, const std::string& base_url) {
    model_options options;
    options.base_url = base_url;
    return detail::find_endpoint(name, options, [](const std::string& variable) {
        return variable.ends_with("_API_KEY") ? "the-usual-key" : "";
    });
}

BOOST_AUTO_TEST_SUITE(safety_suite)
BOOST_FIXTURE_TEST_SUITE(keys_cases, two_servers_fixture)

BOOST_AUTO_TEST_CASE(another_server_gets_neither_the_usual_key_nor_the_organisation) {
    for (const std::string& workflow :
         {asking_at(other.url()),
          text::concat("env: {OPENAI_BASE_URL: '", other.url(),
                       "/v1'}\ncommands: [{llm: {model: openai/a, prompt: x}}]")}) {
        const std::size_t before = other.requests().size();
        const ran job = start(workflow);
        BOOST_TEST((job.status == 1 && holds(job.out, "name its variable in api_key_env")),
                   job.err);
        BOOST_TEST(holds(check(workflow).err, "OPENAI_API_KEY is not sent to " + other.url()));
        BOOST_TEST(!text::contains_any(headers_of(other.requests().at(before)),
                                       {"simulated-key", "org-of-the-user"}));
    }
    BOOST_TEST(start(asking_at(other.url(), "api_key_env: OPENAI_API_KEY")).status == 0);
    BOOST_TEST(start(asking_at(usual.url())).status == 0);
    BOOST_TEST(holds(headers_of(usual.requests().at(0)), "org-of-the-user"));
}

BOOST_AUTO_TEST_CASE(the_usual_key_goes_to_the_providers_own_origins_alone) {
    for (const auto& [name, url, is_sent] :
         std::initializer_list<std::tuple<const char*, const char*, bool>>{
             {"openai/a", "https://api.openai.com/v2", true},
             {"openai/a", "https://eu.api.openai.com/v1", true},
             {"openai/a", "https://api.openai.com.example.test/v1", false},
             {"openai/a", "http://api.openai.com/v1", false},
             {"azure/a", "https://shop.openai.azure.com", true},
             {"azure/a", "https://shop.cloudapp.azure.com", false},
             {"anthropic/a", "https://api.openai.com", false},
             {"vllm/a", "http://localhost:8000/v1", true},
             {"vllm/a", "http://localhost:8001/v1", false}}) {
        BOOST_TEST(endpoint_at(name, url).key.values().empty() != is_sent, name << ' ' << url);
    }
}

BOOST_AUTO_TEST_CASE(a_key_in_defaults_does_not_follow_a_step_to_another_server) {
    for (const std::string model : {"model: openai/a,", ""}) {
        BOOST_TEST(holds(check(text::concat("defaults: {llm: {", model, " base_url: '", usual.url(),
                                            "', api_key_env: K}}\n", asking_at(other.url())))
                             .err,
                         "the api_key_env in defaults goes with"));
    }
}

BOOST_AUTO_TEST_CASE(a_key_over_plain_http_beyond_loopback_is_refused_before_any_call) {
    const std::string far = "http://models.invalid";
    variables["SHORT"] = "none";
    for (const std::string key : {"api_key_env: OPENAI_API_KEY", "api_key_env: UNSET",
                                  "headers: {X-Api-Key: '${OPENAI_API_KEY}'}"}) {
        const ran checked = check(asking_at(far, key));
        BOOST_TEST((checked.status == 2 && holds(checked.err, "allow_insecure_http")), key);
        BOOST_TEST(start(asking_at(far, key)).status == 2);
        BOOST_TEST(check(asking_at(far, key + ", allow_insecure_http: true")).status == 0);
        BOOST_TEST(check(asking_at("http://[::1]:1", key)).status == 0);
    }
    BOOST_TEST(check(asking_at(far, "api_key_env: SHORT")).status == 0);
    variables["OPENAI_BASE_URL"] = far;
    BOOST_TEST(check("commands: [{llm: {model: openai/a, prompt: x}}]").status == 2);

    model_options options;
    options.base_url = far;
    options.api_key = "a-key-of-a-program";
    BOOST_TEST(holds(thrown_by([&] {
                         return detail::find_endpoint("openai/a", options,
                                                      usual.network().variables);
                     }),
                     "unencrypted"));
}

BOOST_AUTO_TEST_CASE(openai_is_told_not_to_store_a_chat_and_no_other_server_is) {
    const model_request request("x");
    const auto body_for = [&](const std::string& url) {
        const auto to = endpoint_at("openai/a", url);
        return to_json_text(detail::request_body(
            to, detail::content_of(to, request, "", to.quirks->form_for(to, request))));
    };
    BOOST_TEST(holds(body_for("https://api.openai.com/v1"), R"("store":false)"));
    BOOST_TEST(!text::contains(body_for(other.url()), "store"));
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
