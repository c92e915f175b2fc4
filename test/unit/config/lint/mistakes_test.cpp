// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow/workflow_file.hpp>

#include "support/checks.hpp"

namespace reprise::test {
namespace {

struct mistakes_fixture : scratch_folder {
    mistakes_fixture() {
        write("i.jsonl", R"({"text": "a", "user": {"name": "b"}})"
                         "\n"
                         R"({"text": "c", "rare": 1})");
    }

    /// What `check` would say of a map with these steps: `refused: ...`, or its notes.
    std::string said(std::string_view steps, std::string_view input = "i.jsonl") const {
        const auto file = write(
            "w.yaml", text::concat("map:\n  input: ", input, "\n  agent_template:\n", steps, "\n"));
        try {
            const auto workflow = workflow_file::load(file);
            return text::join(workflow.notes(), "\n") +
                   text::join(workflow.survey_input().value().notes, "\n");
        } catch (const usage_error& error) {
            return text::concat("refused: ", error.what());
        }
    }

    std::string said_of_prompt(std::string_view prompt, std::string_view more = "") const {
        return said(text::concat("    - llm:\n        model: openai/m\n        prompt: ", prompt,
                                 "\n", more));
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(config_suite)

BOOST_FIXTURE_TEST_CASE(another_templates_braces_are_refused_unless_there_is_a_real_variable,
                        mistakes_fixture) {
    for (const char* slip : {"{{text}}", "{text}", "{{ item.text }}", "$item.text", "$text"}) {
        const std::string answer = said_of_prompt(text::concat("'Sum up ", slip, ".'"));
        BOOST_TEST((answer.starts_with("refused: ") && answer.ends_with("write ${item.text}")),
                   answer);
        BOOST_TEST(holds(answer, text::concat("w.yaml:6: prompt: ", slip, " is not a variable")));
        BOOST_TEST(said_of_prompt(text::concat("'${item.text} as ", slip, "'")) == "");
    }
    BOOST_TEST(said("    - {agent: claude, prompt: 'Mend {item}'}").ends_with("write ${item}"));
    BOOST_TEST(said_of_prompt("'Give {joke} for $5'").starts_with("warning: "));
}

BOOST_FIXTURE_TEST_CASE(a_comment_that_took_the_only_variable_is_refused, mistakes_fixture) {
    for (const char* prompt :
         {"Sum up ticket #1: ${item.text}", "Sum up\n          ticket #1: ${item.text}"}) {
        const std::string answer = said_of_prompt(prompt);
        BOOST_TEST((answer.starts_with("refused: ") && text::contains(answer, "in quotes")),
                   answer);
    }
    BOOST_TEST(said_of_prompt("Sum up ${item.text} # or ${item.rare}") == "");
    BOOST_TEST(said_of_prompt("'A joke' # or ${item.text}").starts_with("warning: "));
}

BOOST_FIXTURE_TEST_CASE(one_prompt_for_all_items_draws_a_warning, mistakes_fixture) {
    BOOST_TEST(holds(said_of_prompt("Tell a joke"), "every item gets the same prompt"));
    BOOST_TEST(said_of_prompt("Tell a joke", "        system: ${item.text}") == "");
    BOOST_TEST(said("    - {name: A, shell: date}\n    - llm: {model: openai/m, prompt: '${A}'}") ==
               "");
}

BOOST_FIXTURE_TEST_CASE(a_field_that_no_item_has_is_refused_unless_the_step_may_fail,
                        mistakes_fixture) {
    const std::string answer = said("    - shell: date\n    - shell: echo ${item.txet}");
    BOOST_TEST(answer.starts_with("refused: "));
    BOOST_TEST(holds(answer, "w.yaml:5: shell: ${item.txet}: no item has this field; the fields "
                             "are: text, user, rare; did you mean 'text'?"));
    BOOST_TEST(holds(said_of_prompt("${item.user.nmae}"), "did you mean 'name'?"));
    for (const char* step :
         {"{shell: 'echo ${item.txet}', on_failure: continue}",
          "{shell: 'echo ${item.txet:-none}'}",
          "{shell: date, on_failure: {fallback: {shell: 'echo ${item.txet}'}}}"}) {
        const std::string doubt = said(text::concat("    - ", step));
        BOOST_TEST((doubt.starts_with("warning: ") && text::contains(doubt, "no item has")), doubt);
    }
    BOOST_TEST(holds(said_of_prompt("${item.rare}"), "missing in 1 of 2 items"));
    BOOST_TEST(said_of_prompt("${item.rare:-0}") == "");
}

BOOST_FIXTURE_TEST_CASE(a_name_that_nothing_sets_causes_a_warning, mistakes_fixture) {
    for (const auto& [name, likely] :
         {std::pair("text", "item.text"), std::pair("Extrct", "Extract"),
          std::pair("itemid", "item_id")}) {
        BOOST_TEST(
            holds(said(text::concat("    - {name: Extract, shell: date}\n    - shell: echo ${",
                                    name, "}")),
                  text::concat("${", name,
                               "} is not set now, and the command fails if it is still unset when "
                               "it runs; did you mean ${",
                               likely, "}?")));
    }
    for (const char* command : {"echo ${PATH} ${1} ${REPRISE_ATTEMPT}", "x=1; echo ${x}",
                                "for f in *; do echo ${f%.c}; done", "read -r a b; echo ${b}",
                                "echo ${x:-1} ${y-}", "echo '${x}'", ". ./vars; echo ${x}"}) {
        BOOST_TEST(said(text::concat("    - shell: ", command)) == "", command);
    }
}

BOOST_FIXTURE_TEST_CASE(any_columns_name_can_be_spelt_and_the_first_prompt_is_shown,
                        mistakes_fixture) {
    write("i.csv", "user.name,Price [EUR],ÉTAT,Имя,cafe\u0301,No.\na,b,c,d,e,f\n");
    const auto file = write(
        "w.yaml",
        R"(map: {input: i.csv, agent_template: [{name: A, shell: date}, {llm: {model: openai/m,
        prompt: "${item.user.name}${item.Price [EUR]}${item.état}${item.имя}${item.café}${item.No.} ${A}"}}]})");
    BOOST_TEST(workflow_file::load(file).survey_input().value().prompts.at(0).prompt ==
               "abcdef ${A}");
    write("i.csv", R"({"user.name": "flat", "user": {"name": "nested"}})");
    write("w.yaml", "map: {input: i.csv, agent_template: [{llm: {model: openai/m, prompt: "
                    "'${item.user.name}'}}]}");
    BOOST_TEST(workflow_file::load(file).survey_input().value().prompts.at(0).prompt == "nested");
}

BOOST_FIXTURE_TEST_CASE(a_stored_job_with_a_slip_still_opens, mistakes_fixture) {
    const json::value stored = json::object{
        {"name", "w.yaml"},
        {"file", "/w.yaml"},
        {"directory", "/"},
        {"texts",
         json::object{
             {"/w.yaml", "map: {agent_template: [{llm: {model: openai/m, prompt: '{item}'}}]}"}}}};
    BOOST_TEST(holds(workflow_file::from_source(to_json_text(stored)).notes().at(0),
                     " is not a variable"));
}

BOOST_FIXTURE_TEST_CASE(a_lost_item_is_found_in_turns_and_beside_an_id, mistakes_fixture) {
    BOOST_TEST(said("    - llm: {model: openai/m, messages: [{role: user, content: 'Sum {{ text | "
                    "upper }}'}]}")
                   .starts_with("refused: "));
    BOOST_TEST(said_of_prompt("Sum {item['text']}").ends_with("write ${item.text}"));
    for (const char* prompt :
         {"Row ${item_id} is {{text}}", "Row ${item_id} ticket #1: ${item.text}"}) {
        BOOST_TEST(said_of_prompt(prompt).starts_with("refused: "), prompt);
    }
    BOOST_TEST(said("    - shell: echo $item.text").starts_with("refused: "));
    BOOST_TEST(said("    - shell: jq -n '$item.text'").starts_with("warning: "));
}

BOOST_FIXTURE_TEST_CASE(a_filter_or_an_order_that_would_choose_wrongly_is_refused,
                        mistakes_fixture) {
    const auto said_of = [&](std::string_view rows, std::string_view choice) {
        write("i.jsonl", rows);
        write("i.csv", rows);
        return said(text::concat("    - shell: echo ${item.status}\n  ", choice),
                    rows[0] == '{' ? "i.jsonl" : "i.csv");
    };
    const char* table = "status,priority\nnew,1\n";
    const char* objects = R"({"status": "new", "priority": 1})"
                          "\n{\"status\": \"old\"}";
    for (const char* rows : {table, objects}) {
        for (const auto& [choice, meant] : {std::pair("filter: stauts != 'done'", "status"),
                                            std::pair("sort_by: prioirty", "priority")}) {
            const std::string answer = said_of(rows, choice);
            BOOST_TEST((answer.starts_with("refused: ") &&
                        text::contains(answer, text::concat("did you mean '", meant))),
                       answer);
        }
    }
    BOOST_TEST(holds(said_of(table, "filter: is_null(x)"), "the table has no column 'x'"));
    for (const char* choice :
         {"filter: is_null(stauts)", "filter: stauts == null", "filter: done != true"}) {
        BOOST_TEST(said_of(objects, choice).starts_with("warning: "), choice);
    }
    for (const std::string cell : {"4,5", "1,300.00", "$5", "12 %", "-1.300,5 €"}) {
        for (const char* choice :
             {"filter: n >= 4", "filter: n == 4", "filter: n in [4]", "sort_by: n"}) {
            const std::string answer =
                said_of(text::concat("status,n\na,1\nb,\"", cell, "\"\n"), choice);
            BOOST_TEST((answer.starts_with("refused: ") && text::contains(answer, "i.csv:3: ") &&
                        text::contains(answer, cell)),
                       answer);
        }
    }
    BOOST_TEST(holds(said_of(R"({"status": 1})"
                             "\n"
                             R"({"n": "5 kg"})",
                             "filter: n > 4"),
                     "i.jsonl:2: filter cannot read"));
    BOOST_TEST(said_of("status,n\na,5\nb,n/a\n", "filter: n > 4").starts_with("warning: "));
    BOOST_TEST(said_of("status,n\na,2024-01-02\nb,1.2.3\n", "sort_by: n") == "");
}

BOOST_FIXTURE_TEST_CASE(odd_spaces_a_fence_and_another_encoding_are_named_in_a_workflow,
                        mistakes_fixture) {
    for (const auto& [steps, cause] :
         {std::pair("\t- shell: date", "w.yaml:4: bad YAML: this line has a tab"),
          std::pair("    - name: A\n\tshell: date", "w.yaml:5: bad YAML: this line has a tab"),
          std::pair("\u00A0\u00A0  - shell: date",
                    "w.yaml:4: bad YAML: this line has a no-break space"),
          std::pair("    - shell:\u00A0date", "w.yaml:4: bad YAML: this line has a no-break space"),
          std::pair("    - shell: date\n```", "w.yaml:5: this is in a Markdown fence"),
          std::pair("    - shell: echo \xE9",
                    "w.yaml:4: this is not UTF-8 text; save the file as UTF-8"),
          std::pair("    - shell: date\n  encoding: ansi!",
                    "w.yaml:5: encoding: unknown encoding")}) {
        BOOST_TEST(holds(said(steps), cause));
    }
    BOOST_TEST(
        said("    - shell: |\n        cat <<-E\n        \t\u00A0a\n        \u00A0b\n        E") ==
        "");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
