// SPDX-License-Identifier: BSL-1.0

#include "steps/variables/examples.hpp"

#include "steps/bad_setting.hpp"
#include "steps/step_runtime.hpp"
#include "text/json/json_writer.hpp"
#include "text/require.hpp"

namespace reprise::detail {
namespace {

example_turns turns_of(const step_example& example, const text_template& prompt,
                       const output_judge& judge, const step_runtime& runtime) {
    text_template bound = prompt.bound_to(example.item, example.steps);
    for (const variable& used : bound.variables()) {
        require(used.from != variable::origin::step || runtime.is_same_for_all(used),
                text::concat("the prompt uses ${", used.written, "}; add steps: {", used.subject,
                             ": OUTPUT} to the example"));
    }
    require(bound.variables().size() < prompt.variables().size(),
            "the prompt uses nothing of the item, so it would be the same for each example");
    std::string source;
    if (judge.source()) {
        const text_template known = judge.source()->bound_to(example.item, example.steps);
        require(known.variables().empty(),
                "its quotes cannot be checked: quotes.from needs more than its item and its steps");
        source = known.literals().front();
    }
    const auto as_text = [&](const json::value& output) {
        return judge.rules().wants_json() ? to_json_text(output) : text::to_plain_text(output);
    };
    const field_probabilities certain{{"output", 1}};
    const std::string answer = as_text(example.output);
    require(!text::trim(answer).empty(), "its output is empty");
    const auto passed = judge.rules().judge(answer, {source, &certain, answer});
    if (!passed) {
        throw std::invalid_argument("its output is not valid: " + passed.error().message);
    }
    return {std::move(bound), as_text(passed->value)};
}

} // namespace

std::vector<example_turns> turns_of_examples(const llm_step_options& options,
                                             const text_template& prompt, const output_judge& judge,
                                             const step_scope& scope,
                                             const std::string& step_name) {
    if (!options.examples.empty() && (!options.attach.empty() || !options.request.tools.empty())) {
        throw bad_setting(step_name, "examples", "an example cannot show attachments or tools");
    }
    std::vector<example_turns> turns;
    for (const step_example& example : options.examples) {
        try {
            turns.push_back(turns_of(example, prompt, judge, *access::runtime(scope)));
        } catch (const std::invalid_argument& refusal) {
            throw bad_setting(step_name, "examples", refusal.what(), turns.size());
        }
    }
    return turns;
}

} // namespace reprise::detail
