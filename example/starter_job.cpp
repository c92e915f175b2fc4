// SPDX-License-Identifier: BSL-1.0

// The job that `reprise init` writes, and a shell step, with no workflow file. Give it a model's
// name, in a folder that has reviews.csv. The trace goes to trace.jsonl.

#include <reprise/trace.hpp>
#include <reprise/workflow.hpp>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>
#include <boost/json/parse.hpp>

#include <iostream>

namespace asio = boost::asio;
using namespace std::chrono_literals;

reprise::json_schema review_schema() {
    return reprise::json_schema(boost::json::parse(R"({
        "type": "object",
        "properties": {
            "sentiment": {"enum": ["positive", "neutral", "negative"]},
            "topic": {"type": "string"}
        },
        "required": ["sentiment", "topic"],
        "additionalProperties": false
    })"));
}

/// Outages are sent again as they were; an invalid answer is told what was wrong with it.
reprise::retry_policy patient_policy() {
    const auto reasks =
        reprise::retry_policy().max_attempts(3).feedback(reprise::feedback::failed_validation);
    return reprise::retry_policy()
        .max_attempts(4)
        .backoff(reprise::backoff::exponential())
        .jitter(reprise::jitter::proportional())
        .reprompt(reasks)
        .timeout(120s);
}

reprise::job_definition reviews(const reprise::model& model) {
    reprise::job_definition job("reviews");
    job.items = reprise::input_file("reviews.csv");
    const reprise::step_scope scope;

    reprise::llm_step_options classify(
        model, "Give the sentiment and the topic of this review: ${item.text}");
    classify.validate = reprise::validator().schema(review_schema());
    job.steps.push_back(llm_step(scope.for_items(job), "Classify", classify, patient_policy()));
    job.steps.push_back(
        shell_step(scope.for_items(job), "Label", "echo ${item.id} is ${Classify.sentiment}"));
    return job;
}

int main(int count, char** arguments) try {
    if (count != 2) {
        std::cerr << "usage: starter_job PROVIDER/MODEL\n";
        return 2;
    }
    asio::io_context context;
    const reprise::model_client client(context.get_executor());

    reprise::job_options options;
    options.sink = std::make_shared<reprise::json_lines_sink>("trace.jsonl");
    options.on_result = [](const reprise::item_result& result) {
        std::cout << to_json_line(result) << '\n';
    };
    auto done = asio::co_spawn(
        context, run_job(reviews(client.model(arguments[1])), reprise::job_store(), options),
        asio::use_future);
    context.run();
    return done.get().success() ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
