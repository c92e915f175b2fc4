// SPDX-License-Identifier: BSL-1.0

#include <reprise/validate/extract_json.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(validate_suite)

std::string extracted(std::string_view source) {
    const auto value = extract_json(source);
    return value ? to_json_text(*value) : "ask again";
}

BOOST_AUTO_TEST_CASE(every_labelled_output_gives_its_value_or_is_asked_again) {
    const auto cases = json_lines(file_text(source_path("test/data/model_output.jsonl")));
    BOOST_TEST(cases.size() == 49U);
    for (const auto& one : cases) {
        BOOST_TEST_INFO(one.at("id"));
        BOOST_TEST(extracted(one.at("text").as_string()) ==
                   (one.at("expect").is_null() ? "ask again" : to_json_text(one.at("expect"))));
    }
}

BOOST_AUTO_TEST_CASE(slips_with_one_reading_are_mended) {
    BOOST_TEST(extracted("{'a': True, 'b': [None, 'it\\'s \"x\"',],}") ==
               R"({"a":true,"b":[null,"it's \"x\""]})");
    BOOST_TEST(extracted("draft {\"a\": 0 </think>\n{\"a\": 1}") == R"({"a":1})");
    BOOST_TEST(extracted("In [0, 1), see [2] and [the note]: {\"a\": 1}") == R"({"a":1})");
    BOOST_TEST(extracted("```json\n{\"a\": \"```\"}\n```\nThat is, {\"a\": ...}") ==
               R"({"a":"```"})");
    BOOST_TEST(extracted("{\"a\": 1}\nAgain: {\"a\": 1}") == R"({"a":1})");
    BOOST_TEST(extracted("<thinking>hm</thinking> 42") == "42");
    BOOST_TEST(extracted("```json\n\"yes\"\n```") == "\"yes\"");
    BOOST_TEST(extracted("The ids are [1, 2].") == "[1,2]");
}

BOOST_AUTO_TEST_CASE(nothing_is_guessed) {
    for (const char* source : {"", "[,]", "[1,,2]", "{\"a\": NaN}", "{\"a\": 1 \"b\": {\"c\": 2}}",
                               "See [1].", "```json\n4", "{\"a\": 007}", "[1 2]", "{"}) {
        BOOST_TEST(extracted(source) == "ask again", source);
    }
}

BOOST_AUTO_TEST_CASE(text_past_the_limits_is_refused) {
    BOOST_TEST(holds(extract_json(std::string(1'000'000, '[')).error().message, "limit of 128"));
    BOOST_TEST(holds(extract_json(std::string(max_extracted_text_size + 1, ' ')).error().message,
                     "32 MiB"));
}

BOOST_AUTO_TEST_CASE(a_piece_of_a_broken_value_is_no_answer) {
    for (const std::string source : {
             R"({"user": {"name": "Ada"}}, "age": 36})",
             R"({"user": {"name": "Ada"}}, "age": 36)",
             R"({"user": {"name": "Ada"}}, "ag)",
             "{\"user\": {\"name\": \"Ada\"}}\n  \"age\": 36\n}",
             R"({"user": {"name": "Ada"}}}, age: 36})",
             R"({'user': {'name': 'Ada'}}, 'ok': True})",
             R"([[1, 2]], 3])",
             R"([[1, 2]], 3)",
             R"([{"a": 1}], "b"])",
             R"({"a": [1]}], "b": 2})",
             R"("name": "Ada", "home": {"city": "London"}})",
             R"("name": "Ada", "home": {"city": "London"})",
             R"("home": {"city": "London"}})",
             R"(home: {"city": "London"}})",
             R"(name: "Ada", tags: ["x"])",
             R"("Ada", ["x", "y"]])",
             R"({"a": 1}])",
             R"({full name: "Ada", "home": {"city": "London"}})",
             R"({full name: {"first": "Ada"}})",
             R"([Ada, {"city": "London"}, Bob])",
             R"({"tip": "type "}" to close", "n": 2})",
             R"({"tip": "type "} to close", "n": 2})",
             R"(["type "]" to close", "x"])",
         }) {
        BOOST_TEST(extracted(source) == "ask again", source);
        BOOST_TEST(extracted("```json\n" + source + "\n```") == "ask again", "fenced " + source);
        BOOST_TEST(extracted("Here:\n" + source + "\nDone.") == "ask again", "in prose " + source);
    }
    BOOST_TEST(holds(extract_json("[[1, 2]], 3]").error().message, "The JSON is broken"));
}

BOOST_AUTO_TEST_CASE(words_around_a_whole_value_do_not_spoil_it) {
    for (const char* shape : {
             "@}",
             "@\n}\n",
             "Result: @}",
             "```json\n@}\n```",
             "{@}",
             "'@'",
             "@,",
             "answer: @",
             "@, as you asked.",
             "@, 3 fields in all.",
             "@, note: I guessed the year.",
             "For \"Ada\", @",
             "The record for \"Ada\": @",
             "In 2020, @ was right.",
             "@\n\"a\": the count.",
             "@ :]",
             "@ for x in (0, 1]",
             "(see: @)",
             "[Note] Here: @",
             "It opens with \"{\", as asked.\n@",
             "@\nIt ends with \"}\" and has no '['.",
             "I left out \"{}\" and '{\"b\": 2}'. @",
             "It opens with `{` or \xE2\x80\x9C[\xE2\x80\x9D: @",
             "It's Ada's: @ and that's all.",
             "He said \"hi. @",
             "Sure, \"x\": 1}\n```json\n@\n```",
         }) {
        BOOST_TEST(extracted(text::replace_all(shape, "@", R"({"a": 1})")) == R"({"a":1})", shape);
    }
    for (const char* source :
         {"- [ ] Buy milk", "I found no string[] here.", "I cannot fill in \"{}\".",
          "Not '[]', sorry.", "{\"a\": 1} and {", "Is \"{\"a\": 1}\" what you mean?"}) {
        BOOST_TEST(extracted(source) == "ask again", source);
    }
}

BOOST_AUTO_TEST_CASE(reasoning_under_any_mark_is_never_the_answer) {
    for (const auto& [opening, closing] : std::vector<std::pair<std::string, std::string>>{
             {"<think>", "</think>"},
             {"<seed:think>", "</seed:think>"},
             {"[THINK]", "[/THINK]"},
             {"◁think▷", "◁/think▷"},
             {"<|channel>thought\n", "<channel|>"},
             {"<|channel|>analysis<|message|>", "<|end|><|channel|>final<|message|>"},
             {"<|channel|>commentary to=f <|constrain|>json<|message|>",
              "<|call|><|start|>assistant<|channel|>final <|constrain|>json<|message|>"}}) {
        BOOST_TEST_INFO_SCOPE(opening);
        for (const std::string draft : {R"({"a": 0})", "```json\n{\"a\": 0}\n```", R"({"a": )"}) {
            BOOST_TEST(extracted(opening + draft + closing + R"({"a": 1})") == R"({"a":1})");
            BOOST_TEST(extracted(draft + closing + R"({"a": 1})") == R"({"a":1})");
            BOOST_TEST(extracted(opening + draft + closing + "42") == "42");
            BOOST_TEST(extracted(opening + draft + closing) == "ask again");
            BOOST_TEST(extracted(opening + draft) == "ask again");
        }
        const json::value quoting = json::array{opening, closing};
        BOOST_TEST(extracted("Here: " + to_json_text(quoting)) == to_json_text(quoting));
    }
    BOOST_TEST(extracted("<|channel|>final<|message|>42<|return|>") == "42");
    BOOST_TEST(extracted(R"(analysisPerhaps {"a": 0}.assistantfinal{"a": 1})") == R"({"a":1})");
}

BOOST_AUTO_TEST_CASE(a_models_single_backslash_is_asked_about_and_a_programs_is_kept) {
    for (const char* source : {R"({"x": "\frac{1}{2}"})", R"(So: ['\beta'])", R"("\\\frac")",
                               "```json\n\"\\beta\"\n```", R"(<think></think>"\beta")"}) {
        BOOST_TEST(holds(extract_json(source).error().message, "Backslashes must be doubled"));
        BOOST_TEST(extract_json(source, text_author::program).has_value());
    }
    BOOST_TEST(extracted(R"(Use \frac: ["\\frac", "\fPage", "\b", "\tall"])") != "ask again");
}

BOOST_AUTO_TEST_CASE(garbled_escapes_are_asked_about_unless_the_question_holds_them) {
    for (const auto& [answer, question] : std::vector<std::pair<std::string, std::string>>{
             {R"({"x": "3 \times 4"})", "3 \times 4"},
             {R"({"x": "4 \neq 7"})", "4 \neq 7"},
             {R"(["a \rightarrow b"])", "a \rightarrow b"},
             {R"(["$\tau$"])", "\tau"},
             {R"(["C:\temp"])", "C:\temp"},
             {R"(["\frac{1}{2}"])", "\frac"},
             {R"({"x": "d\\u00e9j\\u00e0"})", R"(d\u00e9j)"},
             {R"(["\\u4e2d\\u6587"])", R"(\u4e2d)"},
             {R"({"caf\u0000": 1})", R"("\u0000")"},
             {R"(["caf\u000e9"])", "\x0e"}}) {
        BOOST_TEST(extracted(answer) == "ask again", answer);
        BOOST_TEST(extract_json(answer, text_author::model, question).has_value(), answer);
    }
    // LaTeX in the question is what leads a model to the mistake.
    BOOST_TEST(!extract_json(R"(["3 \times 4"])", text_author::model, R"(3 \times 4)"));
    for (const char* sound :
         {R"(["a\nequal\tparts\r\nnext"])", R"(["if x {\n\top := 1\n\text := 2\n}"])",
          R"(["d.\ne. five\neq. 3"])", R"(["3 \\times 4", "[\\u4e00-\\u9fff]", "d\u00e9j\u00e0"])",
          R"(["It costs $5\nnot $6", "\u001b[31m"])"}) {
        BOOST_TEST(extracted(sound) != "ask again", sound);
    }
}

BOOST_AUTO_TEST_CASE(a_correction_after_a_fence_and_a_mentioned_empty_value_are_asked_again) {
    const auto after = [](std::string_view draft, std::string_view prose) {
        return extracted(text::concat("```json\n", draft, "\n```\n", prose));
    };
    BOOST_TEST(after(R"({"a":1})", R"(Wait, the right answer is `{"a": 2}`)") == "ask again");
    BOOST_TEST(after(R"({"a":1})", "Sorry:\n```\n{\"a\": 2}\n```") == "ask again");
    BOOST_TEST(after("[1,2]", "Wait, it is [3].") == "ask again");
    BOOST_TEST(after(R"({"a":1})", R"(See [1] and [2, 3]. So {"a": 1} it is.)") == R"({"a":1})");
    BOOST_TEST(after(R"(["a"])", "See [1], an int[].") == R"(["a"])");
    for (const char* mention :
         {"I will not return `{}` here", "I cannot, and [] would be wrong."}) {
        BOOST_TEST(extracted(mention) == "ask again", mention);
    }
    for (const char* meant : {"Result: {}", "Nothing was found.\n{}", "`{}`"}) {
        BOOST_TEST(extracted(meant) == "{}", meant);
    }
}

// SmolLM2-135M-Instruct answered in each of these ways.
BOOST_AUTO_TEST_CASE(a_real_models_wrappings_give_its_value_or_nothing) {
    for (const char* answer :
         {"```\n\nThe package and the date are:\n\n```json\n{\"package\": \"tk\"}\n```",
          "\"tk (8.6-2) unstable; urgency=medium\"\n\nHere's the JSON:\n\n```json\n{\"package\": "
          "\"tk\"}\n```\n\nThis JSON format is simple.",
          "[ Release Team ]\n* Fix a crash (Closes: #1031049)\n\n{\"package\": \"tk\"}"}) {
        BOOST_TEST(extract_json(answer).value() == parsed(R"({"package": "tk"})"));
    }
    for (const char* answer :
         {"```\n\n```\n\n```\n", "package {\n  package {\n  }\n}", "package: tk\nversion: 8.6",
          "* Fix a crash (Closes: #1127566)\n\n---\n\n[1127566] Security upload",
          "```ruby\nentry = {package: \"tk\"}\n```",
          "package\n\n{\"package\": \"tk\"}\n\n{\"package\": \"tcl\"}"}) {
        BOOST_TEST(!extract_json(answer), answer);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
