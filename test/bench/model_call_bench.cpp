// SPDX-License-Identifier: BSL-1.0

// Chat calls through the whole library: the retry loop, the rate gate, the pool and the protocol.

#include "measure.hpp"

#include <reprise/llm.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/json/parse.hpp>

namespace reprise::bench {

BOOST_DEFINE_FIXED_ENUM_CLASS(level, std::uint8_t, low, medium, high, emergency, critical)

/// The peers' `Facts`.
struct facts {
    std::string package;
    std::string version;
    level urgency{};
    std::string date;
    std::vector<int> closes;

    bool check() const {
        return std::ranges::all_of(closes, [](int bug) { return bug >= 1; });
    }
};

BOOST_DESCRIBE_STRUCT(facts, (), (package, version, urgency, date, closes))

} // namespace reprise::bench

template <>
void reprise::annotate(fields<bench::facts>& of) {
    of.at<&bench::facts::package>().pattern("^[a-z0-9][a-z0-9.+-]+$");
    of.at<&bench::facts::version>().pattern("^[0-9][A-Za-z0-9.+:~-]*$");
    of.at<&bench::facts::date>().pattern("^[12][0-9]{3}-[01][0-9]-[0-3][0-9]$");
}

namespace reprise::bench {
namespace {

/// What all the callers share.
struct work {
    model asked;
    model_request request;
    std::string expected;
    int left;
    retry_policy policy = retry_policy().backoff(backoff::exponential());
};

/// `expected` is the answer.
asio::awaitable<void> ask_for_text(work& all) {
    const validator rules = validator::plain_text();
    while (all.left-- > 0) {
        const auto reply = co_await ask_json(all.asked, all.request, rules, all.policy);
        expect(reply.value().as_string() == all.expected, "the answer is not the server's");
    }
}

/// `expected` is the package.
asio::awaitable<void> ask_for_facts(work& all) {
    while (all.left-- > 0) {
        const facts found = co_await ask<facts>(all.asked, all.request, all.policy);
        expect(found.package == all.expected, "the answer is not the server's");
    }
}

/// `expected` is the number of terms. The schema is watched as they come.
asio::awaitable<void> ask_for_stream(work& all) {
    const validator rules = validator().schema(json_schema(json::parse(
        R"({"type": "object", "required": ["terms"], "additionalProperties": false,
            "properties": {"terms": {"type": "array", "items": {"type": "string"}}}})")));
    std::size_t shown = 0;
    model_request request = all.request;
    request.abort_early = true;
    request.on_text = [&](std::string_view piece) { shown += piece.size(); };
    for (; all.left-- > 0; shown = 0) {
        const auto reply = co_await ask_json(all.asked, request, rules, all.policy);
        expect(reply.value().at("terms").as_array().size() == std::stoul(all.expected) &&
                   shown == reply.reply().text.size(),
               "the answer is not the server's");
    }
}

figures measure(const arguments& given) {
    const std::map<std::string, asio::awaitable<void> (*)(work&)> callers{
        {"text", ask_for_text}, {"facts", ask_for_facts}, {"stream", ask_for_stream}};
    expect(callers.contains(given[0]), "say text, facts or stream");
    const meter used;
    asio::io_context context(1);
    network_options network;
    network.ca_file = given[2];
    network.variables = [](const std::string&) { return std::string(); };
    model_options options;
    options.base_url = "https://127.0.0.1:" + given[1] + "/v1";
    options.api_key = "benchmark-key-0123456789";
    work all{model_client(context.get_executor(), network).model("openai/m", options),
             model_request(given[5]), given[6], std::stoi(given[3])};
    for (int at_once = std::stoi(given[4]); at_once > 0; --at_once) {
        asio::co_spawn(context, callers.at(given[0])(all), rethrow);
    }
    context.run();
    return used.read();
}

} // namespace
} // namespace reprise::bench

int main(int argc, char** argv) {
    return reprise::bench::run_program(
        argc, argv,
        {"text|facts|stream", "PORT", "CA_FILE", "CALLS", "AT_ONCE", "PROMPT", "EXPECTED"},
        reprise::bench::measure);
}
