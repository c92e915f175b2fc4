// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/workflow_file.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(config_suite)

BOOST_FIXTURE_TEST_CASE(a_broken_workflow_is_refused_with_file_line_and_cause, scratch_folder) {
    std::string bomb = "a0: &a0 [x, x, x, x, x, x, x, x]\n";
    for (int i = 1; i < 12; ++i) {
        bomb += text::replace_all(
            text::replace_all("aN: &aN [*aM, *aM, *aM, *aM, *aM, *aM, *aM, *aM]\n", "N",
                              std::to_string(i)),
            "M", std::to_string(i - 1));
    }
    const std::string graph =
        R"({"entrypoint": "A", "steps": [{"name": "A", "action": {"kind": "Command", "script": "x"},)"
        "\n";
    const std::vector<std::pair<std::string, const char*>> cases{
        {"", "w.yaml:1: expected a workflow"},
        {"commands:\n  - shell: [", "bad YAML"},
        {"commands:\n  - shel: x", "w.yaml:2: shel: unknown key; did you mean 'shell'?"},
        {"commands:\n  - shell: a\n    shell: b", "w.yaml:3: shell: duplicate key"},
        {"commands:\n  - shell: a\n    auto_commit: true",
         "w.yaml:3: auto_commit: this key is unsupported"},
        {"commands:\n  - {shell: a, stall_timeout: 5}", "no meaning on a step with 'shell'"},
        {"defaults:\n  retry: {hedge: p95}\ncommands: [{shell: a}]",
         "w.yaml:2: hedge: only an llm step"},
        {"commands: [{agents: [claude], prompt: a, hedge: 1s}]", "hedge: only an llm step"},
        {"commands: [{llm: {model: openai/m, prompt: x}, hedge: 1s}]", "this step has only one"},
        {"commands: [{llm: {model: openai/m, prompt: x}, hedge: soon}]", "such as p95, or off"},
        {"commands: [{llm: {model: openai/m, prompt: x}, hedge: p100}]", "below 100"},
        {"commands: [{shell: a, deadline: 5s, retry: {deadline: 1s}}]", "keep one of them"},
        {"commands: [{shell: a, retry: {}, reprompt: {deadline: 1s}}]", "put it in retry"},
        {"map:\n  agent_template:\n    - llm: {model: openai/m, prompt: x, run_mode: batch}\n      "
         "deadline: 1h",
         "w.yaml:4: deadline: the provider decides how long"},
        {"commands:\n  - llm: {model: antropic/m, prompt: x}", "did you mean 'anthropic'?"},
        {"defaults: {llm: {model: anthropic/m, headers: {A: b}}}\ncommands: [{llm: {model: "
         "openai/m, prompt: x}}]",
         "w.yaml:2: model: the headers in defaults go with anthropic/m"},
        {"defaults: {llm: {model: openai/m, headers: {A: b}}}\ncommands: [{llm: {base_url: "
         "'http://127.0.0.1:1', prompt: x}}]",
         "the headers in defaults go with openai/m at its address there"},
        {"env: {GW: sk-0123456789}\ncommands: [{llm: {model: openai/m, prompt: x, headers: "
         "{Authorization: 'Bearer ${GW}'}}}]",
         "w.yaml:2: Authorization: a key may not be written in the file"},
        {"commands: [{llm: {model: openai/m, prompt: x, headers: {Cache-Auth-Token: "
         "sk-0123456789}}}]",
         "a key may not be written in the file"},
        {"commands:\n  - llm: {model: openai/m}", "'prompt' is missing"},
        {"commands:\n  - shell: echo ${item.id}", "only the steps of a map have an item"},
        {"map:\n  agent_template:\n    - shell: echo ${itme.id}",
         "w.yaml:3: shell: unknown variable ${itme.id}; did you mean 'item'?"},
        {"commands:\n  - shell: echo ${B.x}\n  - {name: B, shell: x}",
         "B has no output at this point"},
        {"commands: [{name: A, shell: x}, {name: A, shell: y}]", "two steps are named 'A'"},
        {"commands: [{shell: x, validate: {schema: gone.json}}]", "gone.json: No such file"},
        {"commands: [{agent: cloud, prompt: x}]", "did you mean 'claude'?"},
        {"commands: [{shell: x, reprompt: {validation: v}}]", "no entry 'v' under validators"},
        {"defaults: {retry: {max_attempts: 0}}\ncommands: [{shell: x, refine: {}}]",
         "w.yaml:1: max_attempts"},
        {"env: {OPENAI_API_KEY: sk-1}\ncommands: [{shell: x}]",
         "a key may not be written in the file"},
        {"map: {agent_template: [{llm: {model: groq/m, prompt: x, run_mode: batch}}]}",
         "batch is unsupported for groq/m"},
        {"commands: " + std::string(5000, '['), "limit of 64 levels"},
        {bomb, "expands past the limit"},
        {std::string(5 << 20, '#'), "limit of 4 MiB"},
        {graph + R"("next": ["B"]}]})", "w.yaml:2: next: unknown step 'B'"},
        {graph + R"("value_schema": {"type": 3}}]})", "w.yaml:2: value_schema: bad schema"},
        {graph + R"("value_schema": {"link": "gone.json"}}]})", "gone.json"},
        {text::replace_all(graph, R"(t": "A")", R"(t": "Z")") + "}]}",
         "entrypoint: unknown step 'Z'"}};
    for (const auto& [source, expected] : cases) {
        BOOST_TEST(holds(thrown_by([&, source = source] {
                             return workflow_file::load(write("w.yaml", source));
                         }),
                         expected));
    }
}

BOOST_FIXTURE_TEST_CASE(what_a_model_does_not_take_is_refused_at_its_line, scratch_folder) {
    const std::vector<std::array<std::string, 3>> cases{
        {"anthropic/m", "seed: 1", "seed: anthropic/m does not support it"},
        {"openai/m, fallback_models: [anthropic/n]", "seed: 1", "seed: anthropic/n does not"},
        {"openai/m, api: responses", "stop: END", "stop: openai/m does not support it"},
        {"anthropic/m", "reasoning: minimal", "reasoning: anthropic/m has no 'minimal'"},
        {"gemini/m", "reasoning: max", "reasoning: gemini/m has nothing above 'xhigh'"},
        {"openai/m", "reasoning: hihg", "reasoning: "},
        {"openai/m", "cache: 1h", "cache: openai/m does not support"},
        {"openrouter/anthropic/m", "cache: true", "cache: "},
        {"gemini/m", "api: responses", "api: gemini does not speak"},
        {"openai/m", "top_p: 2", "top_p: "},
        {"openai/m", "seed: 1.5", "seed: expected a whole number"},
        {"openai/m", "stop: ['']", "stop: a text to stop at may not be empty"},
        {"openai/m", "extra: {stream: true}", "extra: 'stream' cannot be replaced"},
        {"openai/m", "extra: {user: '${item.id}'}", "extra: it takes no variables"},
        {"openai/m", "extra: [1]", "extra: expected a map"},
        {"openai/m", "headers: {Host: a}", "Host: 'Host' cannot be replaced"},
        {"openai/m", R"(headers: {A: "b\r\nC: d"})", "A: the header A holds a line break"},
        {"openai/m", "headers: {X-Api-Key: sk-0123456789}", "X-Api-Key: a key may not be written"},
        {"openai/m", "headers: {Authorization: 'Bearer ${K:-sk-0123456789}'}",
         "Authorization: a key may not"},
        {"openai/m", "extra: {tools: [{type: function}]}", "extra: its 'tools' may list only"},
        {"openai/m, abort_early: true", "stream: false", "stream: abort_early and"},
        {"openai/m, run_mode: batch", "first_token_timeout: 5s", "first_token_timeout: a batch"},
        {"openai/m", "attach: ['${itme.path}']", "attach: unknown variable"},
        {"openai/m", "messages: [{role: robot, content: a}]", "role: "},
        {"openai/m", "messages: hello", "messages: expected a list of turns"},
        {"openai/m", "tools: [{name: a b}]", "tools: 'a b' cannot name a tool"},
        {"openai/m", "tools: [{name: a}, {name: a}]", "tools: two are named 'a'"},
        {"openai/m", "tools: [{name: a, schema: {type: array}}]", "tools: the parameters"},
        {"openai/m, tools: [{name: find}]", "tool_choice: fnd", "tool_choice: "},
        {"openai/m", "tool_choice: required", "tool_choice: there are no tools"}};
    for (const auto& [model, setting, expected] : cases) {
        const auto file =
            write("w.yaml", text::concat("map: {agent_template: [{llm: {prompt: x, model: ", model,
                                         ",\n  ", setting, "}}]}"));
        BOOST_TEST(
            holds(thrown_by([&] { return workflow_file::load(file); }), "w.yaml:2: " + expected));
    }
}

BOOST_FIXTURE_TEST_CASE(merge_keys_line_ends_and_json_give_the_same_plan, scratch_folder) {
    write("s.json", "\xEF\xBB\xBF{\r\n\"type\": \"object\"}\r\n");
    for (const char* source :
         {"\xEF\xBB\xBF"
          "defaults: &d {refine: {max_attempts: 2}}\r\nretry_config: {max_attempts: "
          "3}\r\ncommands:\r\n- {<<: *d, name: é, shell: x}\r\n",
          "error_policy: {on_item_failure: retry}\ncommands: [{name: é, shell: 'echo ${HOME} "
          "${f%.txt}', retry: {max_retries: 1}, validate: {schema: s.json}}]",
          "// JSON\n{\t\"on_item_failure\": \"retry\", \"commands\": [{\"name\": \"\\u00e9\", "
          "\"shell\": \"x\", \"reprompt\": {}},],}"}) {
        const auto plan = workflow_file::load(write("w.yaml", source)).plan().at(0);
        BOOST_TEST((plan.name == "é" && plan.max_runs == 6 && plan.item_runs == 3), source);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
