// SPDX-License-Identifier: BSL-1.0

#include "support/items.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(table_suite, items_fixture)

BOOST_AUTO_TEST_CASE(lines_without_a_header_are_each_an_item) {
    for (const std::string_view lines :
         {"https://a.example/1\nhttps://a.example/2?a=1,2", "17\n2023\n-3.5",
          "2024-01-02\n2024-01-03", "1/2/2024\n3/4/2024", "a@b.org\nc@d.org",
          "scans/1.png\nscans/2.png", "https://a.example/only",
          "It broke.\nSlow, but kind!\nFine, really; thanks.",
          "the lid was loose\nthe box came late"}) {
        json::array wanted;
        for (const auto line : text::split(lines, '\n')) {
            wanted.emplace_back(line);
        }
        for (const char* name : {"t.txt", "t.csv", "t.tsv"}) {
            BOOST_TEST(items(name, lines) == to_json_text(wanted));
            BOOST_TEST(holds(notes, "is a value and not a header"));
        }
    }
    BOOST_TEST(items("t.csv", "\"Slow, but kind.\"\nIt broke.\n") ==
               R"(["Slow, but kind.","It broke."])");
    BOOST_TEST(items("t.csv", "17\n18\n", {"17"}) == R"([{"17":"18"}])");
    BOOST_TEST(holds(items("t.csv", "What did you think of it?\nIt broke at once.\nIt is fine.\n"),
                     "think of it?' may be the header"));
}

BOOST_AUTO_TEST_CASE(a_header_that_may_be_an_item_is_refused_until_it_is_settled) {
    for (const auto& [name, saved, with, without] : std::vector<std::array<std::string, 4>>{
             {"t.csv", "Ada,36\nBob,41\n", R"([{"ada":"Bob","36":"41"}])",
              R"([{"column_1":"Ada","column_2":"36"},{"column_1":"Bob","column_2":"41"}])"},
             {"t.txt", "apple\npear\n", R"([{"apple":"pear"}])", R"(["apple","pear"])"},
             {"t.txt", "apple\nred, ripe\n", "", R"(["apple","red, ripe"])"},
             {"t.txt", "apple\n", "[]", R"(["apple"])"}}) {
        if (!with.empty()) {
            options.header.reset();
            BOOST_TEST(
                holds(items(name, saved),
                      "' may be the header or the first item; say which with `header: true`"));
            options.header = true;
            BOOST_TEST(items(name, saved) == with);
        }
        options.header = false;
        BOOST_TEST(items(name, saved) == without);
    }
    options.header = true;
    BOOST_TEST(items("t.csv", "17\n18\n") == R"([{"17":"18"}])");
    options.header.reset();
    BOOST_TEST(notes_on("t.csv", "url\nhttps://a.example/1\n", {"url"}) == "");
    BOOST_TEST(notes_on("t.csv", "name,2023,2024\na,1,2\nb,3,4\n") == "");
}

BOOST_AUTO_TEST_CASE(one_column_of_punctuated_text_is_no_table_under_a_title) {
    BOOST_TEST(items("t.tsv", "Text\nred, green\nblue, black\n", {"text"}) ==
               R"([{"text":"red, green"},{"text":"blue, black"}])");
    BOOST_TEST(items("t.tsv", "Text\nred, green\nblue\na, b\n", {"text"}) ==
               R"([{"text":"red, green"},{"text":"blue"},{"text":"a, b"}])");
    for (const char* mark : {"; ", ";", "|", " | "}) {
        BOOST_TEST(
            items("t.csv", text::concat("Comment\na", mark, "b\nc", mark, "d\n"), {"comment"}) ==
            text::concat(R"([{"comment":"a)", mark, R"(b"},{"comment":"c)", mark, R"(d"}])"));
    }
    for (const auto& fields : {std::vector<std::string>(), std::vector<std::string>{"text"}}) {
        BOOST_TEST(items("t.csv", "Text\nid;text\n1;a\n", fields) == R"([{"id":"1","text":"a"}])");
    }
    BOOST_TEST(items("t.csv", "March\nText\na\n", {"text"}) == R"([{"text":"a"}])");
}

BOOST_AUTO_TEST_CASE(a_quote_in_tsv_swallows_no_whole_rows) {
    BOOST_TEST(
        items("t.tsv", "id\ttext\n1\t\"open\n2\tplain\n3\t5 inch\"\n") ==
        R"([{"id":"1","text":"\"open"},{"id":"2","text":"plain"},{"id":"3","text":"5 inch\""}])");
    BOOST_TEST(holds(notes, "t.tsv:2: the quote here is read as text"));
    BOOST_TEST(items("t.tsv", "a\tb\n\"\t1\n\"\t2") ==
               R"([{"a":"\"","b":"1"},{"a":"\"","b":"2"}])");
    BOOST_TEST(items("t.tsv", "a\tb\n1\t\"x\ny\"\n") == R"([{"a":"1","b":"x\ny"}])");
}

BOOST_AUTO_TEST_CASE(a_table_from_pandas_gives_its_rows) {
    for (const char* saved :
         {R"({"text":{"0":"a","7":"b"},"n":{"0":1,"7":2}})",
          R"({"0":{"text":"a","n":1},"1":{"text":"b","n":2}})",
          R"({"columns":["text","n"],"index":[0,1],"data":[["a",1],["b",2]]})"}) {
        BOOST_TEST(items("t.json", saved, {"text"}) ==
                   R"([{"text":"a","n":1},{"text":"b","n":2}])");
        BOOST_TEST(holds(notes, "pandas"));
        options.json_path = "$";
        BOOST_TEST(items("t.json", saved) == text::concat("[", saved, "]"));
        options.json_path.clear();
    }
    BOOST_TEST(items("t.json", R"({"sales":{"2023":1,"2024":2}})") ==
               R"([{"sales":{"2023":1,"2024":2}}])");
    BOOST_TEST(items("t.json", R"({"a":{"0":1,"1":2}})", {"a.1"}) == R"([{"a":{"0":1,"1":2}}])");
}

BOOST_AUTO_TEST_CASE(one_object_around_a_list_stays_an_item_and_draws_a_warning) {
    for (const auto& [saved, way] :
         {std::pair(R"({"data":["a","b"]})", "$.data[*]"),
          std::pair(R"({"text":["a","b"],"n":[1,2]})", "$.text[*]"),
          std::pair(R"({"result":{"my rows":[{},{}]}})", "$.result['my rows'][*]"),
          std::pair(R"({"id":"e1","data":[{},{}]})", "$.data[*]"),
          std::pair(R"({"a":{"x":1},"b":{"x":2}})", "$.*")}) {
        BOOST_TEST(items("t.json", saved) == text::concat("[", saved, "]"));
        BOOST_TEST((notes.starts_with("warning: ") && text::contains(notes, way)), notes);
    }
    BOOST_TEST(notes_on("t.json", R"({"a":1})") == "");
}

BOOST_AUTO_TEST_CASE(a_file_that_is_not_what_its_name_says_is_read_or_named_as_what_it_is) {
    BOOST_TEST(holds(items("t.csv", "<!DOCTYPE html>\n<html><title>Sign in</title>\n"),
                     "t.csv:1: this is HTML"));
    BOOST_TEST(holds(items("t.csv", "<?xml version=\"1.0\"?>\n<a/>\n"), "this is XML"));
    BOOST_TEST(holds(items("t.yaml", "- a: 1\n- a: 2\n"), "this is YAML"));
    BOOST_TEST(holds(items("t.csv", "- a: 1\n- a: 2\n"), "this is YAML"));
    BOOST_TEST(items("t.csv", "{\"a\":1}\n{\"a\":2}\n") == R"([{"a":1},{"a":2}])");
    BOOST_TEST(items("t.csv", "[\n  {\"a\": 1}\n]") == R"([{"a":1}])");
    BOOST_TEST(items("t.csv", "[id],b\n1,2\n") == R"([{"[id]":"1","b":"2"}])");
}

BOOST_AUTO_TEST_CASE(pythons_nan_and_infinity_are_null_but_text_is_untouched) {
    const std::string row = R"({"a": NaN, "b": [Infinity, -Infinity], "c": "NaN \" NaN"})";
    for (const auto& [name, saved] :
         {std::pair("t.jsonl", row), std::pair("t.json", "[" + row + "]")}) {
        BOOST_TEST(items(name, saved) == R"([{"a":null,"b":[null,null],"c":"NaN \" NaN"}])");
        BOOST_TEST(holds(notes, ":1: NaN and Infinity"));
    }
    BOOST_TEST(holds(items("t.jsonl", "{\"a\": NaNa}"), "bad JSON"));
}

BOOST_AUTO_TEST_CASE(totals_and_units_cause_a_warning_and_a_repeated_header_is_left_out) {
    BOOST_TEST(holds(notes_on("t.csv", "name,amount\na,1\nb,2\nTotal,3\n"),
                     "t.csv:4: 'Total,3' looks like a row of totals"));
    BOOST_TEST(holds(notes_on("t.csv", "name,amount\na,1.5\nb,2\n,3.5\n"), "t.csv:4: "));
    BOOST_TEST(holds(notes_on("t.csv", "name,mass,len\n,kg,cm\na,1,2\nb,2,3\n"),
                     "t.csv:2: ',kg,cm' looks like a row of units"));
    BOOST_TEST(items("t.csv", "a|b\n---|---\n1|2\n") == R"([{"a":"1","b":"2"}])");
    BOOST_TEST(items("t.csv", "a,b\n1,2\n\xEF\xBB\xBF"
                              "A,b\n3,4\n") == R"([{"a":"1","b":"2"},{"a":"3","b":"4"}])");
    BOOST_TEST(holds(notes, "t.csv:3: this row repeats the header"));
    for (const char* sound : {"name,amount\na,1\nb,2\nc,3\n", "name,amount\na,1\nb,2\nTotal,9\n",
                              "name,amount\na,n/a\nb,2\nc,5\n", "id,text\n1,a\n2,b\n3,c\n"}) {
        BOOST_TEST(notes_on("t.csv", sound) == "");
    }
}

BOOST_AUTO_TEST_CASE(a_file_with_no_items_draws_a_warning) {
    for (const auto& [name, saved] :
         {std::pair("t.csv", ""), std::pair("t.json", "[]"), std::pair("t.csv", "a,b\n")}) {
        BOOST_TEST(holds(notes_on(name, saved, {"a"}),
                         text::concat("warning: ", name, ": this holds no items")));
    }
}

BOOST_AUTO_TEST_CASE(what_only_resembles_a_misread_is_read_as_before) {
    for (const char* cell : {"Dear Sir,\n\tI said \"\"no\"\".", "def f():\n\treturn 1"}) {
        BOOST_TEST(parsed(items("t.tsv", text::concat("id\ttext\n1\t\"", cell, "\"\n")))
                       .as_array()
                       .size() == 1U);
    }
    for (const char* title : {"Export of all customers", "Report for March 2024", "export.csv",
                              "www.shop.com", "Report"}) {
        for (const auto& fields : {std::vector<std::string>(), std::vector<std::string>{"file"}}) {
            BOOST_TEST(
                items("t.csv", text::concat(title, "\nname; file\na; a.png\nb; b.png\n"), fields) ==
                    R"([{"name":"a","file":"a.png"},{"name":"b","file":"b.png"}])",
                title);
        }
    }
    for (const char* header :
         {"Text of the review", "Tel. No.", "Please describe your experience."}) {
        BOOST_TEST(holds(
            items("t.csv", text::concat(header, "\nA great new product\nBroke after a week\n")),
            "may be the header"));
    }
    BOOST_TEST(items("t.csv", "user.name\njohn.doe\nann.lee\n", {"user.name"}).starts_with("[{"));
    for (const std::string record :
         {R"({"200":"OK","404":"Gone"})", R"({"stars":{"1":10,"2":4}})"}) {
        BOOST_TEST(items("t.json", record) == "[" + record + "]");
    }
    BOOST_TEST(notes_on("t.csv", "name,zip\nb,SW1A 1AA\na,10115\nc,80331\n") +
                   notes_on("t.csv", "url\nhttps://a.example/1\n") ==
               "");
}

BOOST_AUTO_TEST_CASE(what_may_be_a_misread_is_never_silent) {
    for (const auto& [name, saved] :
         {std::pair("t.txt", "Paris, France\nRome, Italy\n"),
          std::pair("t.csv", "2001,hello\n2002,bye\n"),
          std::pair("t.csv", "A1,The food was good.\nA2,The food was bad.\n"),
          std::pair("t.csv", "id,text\n1,\"open\n2,plain\n3,5 inch\"\n")}) {
        BOOST_TEST(items(name, saved).starts_with(name), saved);
    }
    BOOST_TEST(items("t.csv", "sep=,\nid,text\n1,\"a\nb,c\nd,e\"\n") ==
               R"([{"id":"1","text":"a\nb,c\nd,e"}])");
    for (const auto& [name, saved] : {std::pair("t.json", R"({"text":{"1000":"a","1001":"b"}})"),
                                      std::pair("t.csv", "name,n\na,1\nb,2\nTotal sales,3\n"),
                                      std::pair("t.csv", "name,rate\n,1/s\na,1\nb,2\n")}) {
        BOOST_TEST(notes_on(name, saved).starts_with("warning: "), saved);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
