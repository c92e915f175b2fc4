// SPDX-License-Identifier: BSL-1.0

// The manual's C++ on models, batches and jobs. manual_test.cpp checks that each block is here or
// in an example.

#include <reprise/batch.hpp>
#include <reprise/llm.hpp>
#include <reprise/testing.hpp>
#include <reprise/workflow.hpp>

#include "support/checks.hpp"
#include "support/providers.hpp"
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/use_future.hpp>

struct booking {
    int guests = 0;
    std::string code;
    std::optional<std::string> note; // An optional member may be left out.

    std::string check() const { return code == "NONE" ? "give the real code" : ""; }
};
BOOST_DESCRIBE_STRUCT(booking, (), (guests, code, note))

template <>
inline void reprise::annotate(reprise::fields<booking>& of) {
    of.at<&booking::guests>().description("Adults and children").minimum(1).maximum(8);
    of.at<&booking::code>().max_size(6).pattern("^[A-Z0-9]+$");
}

namespace model_snippets {

namespace asio = boost::asio;
namespace json = boost::json;

enum class mood : std::uint8_t { positive, neutral, negative };
BOOST_DESCRIBE_ENUM(mood, positive, neutral, negative)

struct review {
    mood sentiment = mood::neutral;
    std::string topic;
};
BOOST_DESCRIBE_STRUCT(review, (), (sentiment, topic))

asio::awaitable<review> classify(reprise::model model, std::string text) {
    reprise::model_request request("Give the sentiment and the topic of this review: " + text);
    co_return co_await reprise::ask<review>(model, request);
}

reprise::model local_model(asio::io_context& context) {
    reprise::model_client client(context.get_executor());
    reprise::model model = client.model("ollama/MODEL"); // Or anthropic/MODEL, openai/MODEL, ...
    return model;
}

reprise::model gateway_model(const reprise::model_client& client) {
    reprise::model_options options;
    options.base_url = "https://gateway.example.com/v1";
    options.api_key_env = "GATEWAY_KEY";
    options.limits.requests_per_minute = 500;
    auto model = client.model("openai/MODEL", options);
    return model;
}

asio::awaitable<std::string> plain_text(reprise::model model) {
    reprise::model_request request("Write a haiku about tea.");
    request.system = "You are a poet.";
    request.max_tokens = 200;
    auto answer = co_await reprise::ask_json(model, request, reprise::validator::plain_text());
    std::string poem(answer.value().as_string());
    co_return poem;
}

asio::awaitable<json::value> with_rules(reprise::model model, reprise::model_request request,
                                        std::filesystem::path folder) {
    auto rules = reprise::validator()
                     .schema(reprise::json_schema::from_file(folder / "city.schema.json"))
                     .check([](const json::value& city) -> std::optional<std::string> {
                         return city.at("name") == "Atlantis" ? std::optional("name a real city")
                                                              : std::nullopt;
                     });
    auto answer = co_await reprise::ask_json(model, request, rules);
    co_return answer.value();
}

asio::awaitable<json::value> own_loop(reprise::model model, reprise::model_request request,
                                      reprise::validator rules) {
    auto step = [&](reprise::attempt attempt) -> asio::awaitable<reprise::outcome<json::value>> {
        auto reply = co_await model.call(request, attempt); // It adds the feedback to the prompt.
        co_return rules.parse(reply.text);
    };
    auto result = co_await reprise::execute_with_retry(step, reprise::retry_policy::for_services());
    co_return result.value();
}

asio::awaitable<bool> with_evidence(reprise::model model, std::string instruction,
                                    std::string text) {
    auto rules = reprise::validator().quotes(reprise::quote_rule({"topic"})).min_probability(0.5);
    reprise::model_request request(instruction + text);
    request.source = text;
    request.add_example(instruction + "The zip broke.",
                        {{"sentiment", "negative"}, {"topic", "zip"}});
    auto answer = co_await reprise::ask_with_history<review>(model, request, rules);
    const reprise::quote& topic = answer.quotes().front(); // Where it stands in the text.
    const double probability = answer.probabilities().at("sentiment");
    co_return topic.start == 9 && probability == 1;
}

asio::awaitable<std::string> streamed(reprise::model model, reprise::model_request request) {
    std::string shown;
    request.stream = true;
    request.on_text = [&](std::string_view piece) { shown += piece; };
    request.on_restart = [&] { shown.clear(); }; // A new attempt starts the text again.
    auto answer = co_await reprise::ask_json(model, request, reprise::validator::plain_text());
    co_return answer.success() ? shown : "";
}

asio::awaitable<double> priced(reprise::model model, reprise::model_request request) {
    reprise::cost_limit limit(5); // Dollars, for all the calls that share it.
    auto limited = model.with_prices({.input = 2.5, .output = 10}).with_cost_limit(limit);
    auto answer = co_await reprise::ask_with_history<review>(limited, request);
    const std::optional<double> dollars = answer.usage().cost(); // Failed attempts included.
    co_return dollars.value_or(0);
}

asio::awaitable<review> second_opinion(reprise::model model, std::string text) {
    reprise::model_request request("Classify this review: " + text);
    auto first = co_await reprise::ask_with_history<review>(model, request);

    request.append(first.reply()); // The prompt and the reply become earlier turns.
    request.prompt = "The writer was being sarcastic. Classify it again.";
    co_return co_await reprise::ask<review>(model, request);
}

bool recovers_from_an_outage() {
    std::vector<reprise::outcome<std::string>> script;
    script.emplace_back(reprise::failure(reprise::failure_kind::server_error, "HTTP 503"));
    script.emplace_back("[1, 2]");
    auto backend = std::make_shared<reprise::testing::scripted_backend>(script);

    auto clock = std::make_shared<reprise::testing::manual_clock>();
    auto policy = reprise::retry_policy::for_services().clock(clock);
    reprise::model_request request("List two numbers.");
    auto asking = reprise::ask<std::vector<int>>(reprise::model(backend), request, policy);

    asio::io_context context;
    auto numbers = asio::co_spawn(context, std::move(asking), asio::use_future);
    clock->run(context);
    return numbers.get().size() == 2 && backend->prompts().size() == 2;
}

asio::awaitable<int> count_coded(reprise::model model, std::vector<std::string> titles) {
    std::vector<reprise::batch_request> requests;
    requests.reserve(titles.size());
    for (const std::string& title : titles) {
        requests.emplace_back(title, reprise::model_request("Give the subject code of: " + title));
    }
    auto rules = reprise::validator().required_fields({"code"});
    auto policy = reprise::retry_policy().on_exhaustion(reprise::exhaustion::skip);
    reprise::batch_options options(policy);

    auto results = co_await reprise::ask_batch(model, requests, rules, options);
    int coded = 0;
    for (const auto& result : results) {
        coded += result.value ? 1 : 0; // The value is set only if an answer passed.
    }
    co_return coded;
}

reprise::batch_options separate_counts() {
    auto keeping = reprise::retry_policy().on_exhaustion(reprise::exhaustion::return_last);
    auto reprompts = keeping.max_retries(2).feedback(reprise::feedback::failed_validation);
    reprise::batch_options options(keeping.max_retries(3).reprompt(reprompts));
    options.stop_after = std::chrono::hours(6);
    return options;
}

asio::awaitable<reprise::outcome<json::value>> square(reprise::step_context& context) {
    const auto number = context.item().as_int64();
    co_return json::value(number * number);
}

asio::awaitable<reprise::outcome<json::value>> add_one(reprise::step_context& context) {
    co_return json::value(context.output_of("Square")->as_int64() + 1);
}

reprise::job_definition squares() {
    reprise::job_definition job("squares");
    job.items = [](const auto& add) {
        for (int number = 1; number <= 100; ++number) {
            add(number);
        }
    };
    job.steps.emplace_back("Square", square, reprise::retry_policy::for_services());
    job.steps.emplace_back("AddOne", add_one);
    return job;
}

asio::awaitable<reprise::job_status> start_or_resume(std::filesystem::path folder) {
    reprise::job_store store(folder / "jobs.db"); // Or a postgresql:// URL.
    reprise::job_options options("first");        // The job's id.
    if (std::ranges::count(store.job_ids(), options.id) > 0) {
        co_return co_await reprise::resume_job(squares(), store, options);
    }
    co_return co_await reprise::run_job(squares(), store, options);
}

asio::awaitable<bool> continue_job(reprise::job_definition job, reprise::job_store store) {
    reprise::job_options options("first");
    options.keep_finished = true; // Start each item at the step that failed.
    auto status = co_await reprise::retry_dead_letters(job, store, options);

    co_return status.success();
}

void print_results(const reprise::job_store& store, std::ostream& out) {
    store.for_each_result("first", [&](const reprise::item_result& result) {
        const bool done = result.status == reprise::item_status::completed;
        out << result.id << ": " << (done ? reprise::to_json_text(result.output) : result.error);
        out << '\n';
    });
}

} // namespace model_snippets

namespace reprise::test {

struct model_snippet_fixture : provider_fixture {
    static constexpr const char* tea = R"({"sentiment": "neutral", "topic": "tea"})";
    std::optional<loopback_provider> provider;

    model answering(script replies) {
        return model_at(provider.emplace(std::move(replies)).network());
    }
};

BOOST_AUTO_TEST_SUITE(manual_suite)

BOOST_FIXTURE_TEST_CASE(the_snippets_of_models_run, model_snippet_fixture) {
    using namespace model_snippets;
    BOOST_TEST(run(classify(answering({"not JSON", tea}), "Tea.")).topic == "tea");
    BOOST_TEST(recovers_from_an_outage());
    BOOST_TEST(schema_of<booking>().at_pointer("/properties/guests/maximum") == 8);
    BOOST_TEST(run(ask<booking>(answering({R"({"guests": 1, "code": "NONE"})",
                                           R"({"guests": 1, "code": "A1"})"}),
                                request))
                   .code == "A1");
    BOOST_TEST(run(plain_text(answering({"Steam"}))) == "Steam");
    BOOST_TEST(run(own_loop(answering({"no", "[2]"}), request, validator())) == json::array{2});
    BOOST_TEST(run(with_evidence(answering({tea}), "Classify: ", "It holds tea.")));
    BOOST_TEST(run(streamed(answering({"<think>a", "Steam"}), request)) == "Steam");
    BOOST_TEST(run(priced(answering({billed(tea, 400, 100)}), request)) == 0.002);
    BOOST_TEST(run(second_opinion(answering({tea}), "Tea.")).topic == "tea");
    BOOST_TEST(provider->requests().at(1).turns.size() == 3U);

    // These two send nothing.
    BOOST_TEST(local_model(context).name() == "ollama/MODEL");
    const model_client client(context.get_executor(),
                              with_variables(provider->network(), {{"GATEWAY_KEY", "key"}}));
    BOOST_TEST(gateway_model(client).name() == "openai/MODEL");
}

BOOST_FIXTURE_TEST_CASE(the_snippets_of_rules_batches_and_jobs_run, model_snippet_fixture) {
    using namespace model_snippets;
    const scratch_folder folder;
    folder.write("city.schema.json", R"({"required": ["name"]})");
    BOOST_TEST(run(with_rules(answering({R"({"name": "Atlantis"})", R"({"name": "Oslo"})"}),
                              request, folder.path()))
                   .at("name") == "Oslo");
    BOOST_TEST(run(count_coded(answering({R"({"code": 1})", "no"}), {"a", "b"})) == 1);
    const std::vector<batch_request> requests{{"a", request}};
    BOOST_TEST(run(ask_batch(answering({"no"}), requests, validator(), separate_counts()))
                   .at(0)
                   .attempts.size() == 3U);

    const job_store store(folder.path() / "jobs.db");
    BOOST_TEST(run(start_or_resume(folder.path())).success());
    BOOST_TEST(run(start_or_resume(folder.path())).success());
    BOOST_TEST(run(continue_job(squares(), store)));
    std::ostringstream printed;
    print_results(store, printed);
    BOOST_TEST(printed.str().ends_with("100: 10001\n"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
