// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/input_file.hpp>

#include "support/items.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(table_suite, items_fixture)

/// The items as one JSON array, or the refusal.
std::string items_in(const std::filesystem::path& file, std::string_view json_path = {}) {
    json::array items;
    input_options options;
    options.json_path = json_path;
    try {
        input_file(file, options)(
            [&](json::value item) { return items.emplace_back(std::move(item)), true; });
    } catch (const usage_error& error) {
        return text::replace_all(error.what(), file.parent_path().string() + "/", "");
    }
    return to_json_text(items);
}

std::string as_utf16(std::u16string_view text, bool big_endian) {
    std::string bytes;
    for (const char16_t unit : text) {
        for (const unsigned shift : {big_endian ? 8U : 0U, big_endian ? 0U : 8U}) {
            bytes += static_cast<char>(unit >> shift);
        }
    }
    return bytes;
}

BOOST_AUTO_TEST_CASE(a_table_reads_the_same_however_it_was_saved) {
    const std::string clean = R"([{"id":"007","text":"Zoë, \"hi\"\nbye"},{"id":"8","text":""}])";

    for (const std::string& saved : std::vector<std::string>{
             "id,text\n007,\"Zoë, \"\"hi\"\"\nbye\"\n8,",
             "\xEF\xBB\xBF ID , Text \r\n\r\n007,\"Zoë, \"\"hi\"\"\r\nbye\"\r\n,\r\n8,\r\n",
             "id;text\r007;\"Zoë, \"\"hi\"\"\rbye\"\r8;\r",
             "Export of March\n\nid\ttext\n007\t\"Zoë, \"\"hi\"\"\nbye\"\n8\t\n",
             "Export;;\nid;text;\n007;\"Zoë, \"\"hi\"\"\nbye\";\n8;;\n",
             "sep=|\nid|text\n007|\"Zoë, \"\"hi\"\"\nbye\"\n8|\n"}) {
        BOOST_TEST(items_in(write("t.csv", saved)) == clean);
        BOOST_TEST(items_in(write("no-extension", saved)) == clean);
    }
    BOOST_TEST(items("t.csv", "name\nAda\nBob\n", {"name"}) ==
               R"([{"name":"Ada"},{"name":"Bob"}])");
}

BOOST_AUTO_TEST_CASE(text_is_utf8_or_in_the_encoding_that_is_named) {
    const std::u16string wide = u"a\tb\r\n1\tЯ\r\n";
    for (const auto& [encoding, saved, line, wanted] :
         std::vector<std::tuple<std::string, std::string, int, std::string>>{
             {"windows-1251", "a,b\r1,\xDF", 2, "Я"},
             {"koi8-r", "a,b\n1,\xF1\n", 2, "Я"},
             {"gbk", "a,b\n1,\xD6\xD0\n", 2, "中"},
             {"euc-kr", "a,b\n1,\xB0\xA1\n", 2, "가"},
             {"windows-1252", "a,b\n\n1,\x80\n", 3, "€"},
             {"windows-1258", "a,b\n1,\xEA", 2, "ê"},
             {"utf-16", as_utf16(u"\uFEFF" + wide, false), 1, "Я"},
             {"UTF-16", as_utf16(u"\uFEFF" + wide, true), 1, "Я"},
             {"utf-16le", as_utf16(u"\uFEFF" + wide, false), 1, "Я"},
             {"utf-16le", as_utf16(wide, false), 1, "Я"}}) {
        options.encoding.clear();
        const std::string refusal = items("t.csv", saved);
        BOOST_TEST(
            holds(refusal, text::concat("t.csv:", std::to_string(line), ": this is not UTF-8")));
        for (const char* advice : {"encoding:", "--encoding", "windows-1252", "utf-16"}) {
            BOOST_TEST(holds(refusal, advice));
        }
        options.encoding = encoding;
        BOOST_TEST(items("t.csv", saved) == text::concat(R"([{"a":"1","b":")", wanted, R"("}])"));
    }
    options.encoding = "windows-1252";
    BOOST_TEST(holds(items("t.csv", "\xEF\xBB\xBFx,y\n1,2\n"), "marked as UTF-8"));
    for (const char* unknown : {"ansi!", "utf-8//IGNORE"}) {
        options.encoding = unknown;
        BOOST_TEST(holds(items("t.csv", "a,b\n"), "unknown encoding"));
    }
}

BOOST_AUTO_TEST_CASE(a_bad_byte_is_found_on_its_line_far_into_a_file) {
    std::string saved = "a,b\n";
    for (int i = 0; i < 50'000; ++i) {
        saved += "€,é\n";
    }
    BOOST_TEST(parsed(items("t.csv", saved)).as_array().size() == 50'000U);
    BOOST_TEST(holds(items("t.csv", saved + "1,\xC3"), "t.csv:50002: this is not UTF-8"));
}

BOOST_AUTO_TEST_CASE(a_repeated_or_missing_name_is_numbered_unless_a_step_may_mean_either) {
    const char* saved = "id,Fee,fee,,fee_2\n1,2,3,x,4\n";
    BOOST_TEST(items("t.csv", saved, {"id"}) ==
               R"([{"id":"1","fee":"2","fee_3":"3","column_4":"x","fee_2":"4"}])");
    BOOST_TEST(holds(items("t.csv", saved, {"fee"}), "t.csv:1: two columns are named 'fee'"));
    BOOST_TEST(items("t.csv", "fee,fee\n1,2\n", {"fee", "fee_2"}) ==
               R"([{"fee":"1","fee_2":"2"}])");
}

BOOST_AUTO_TEST_CASE(indented_json_is_read_whatever_its_name_and_a_fence_is_named) {
    for (const char* saved : {"[\n  {\"a\": 1},\n  {\"a\": 2}\n]\n", "[{\"a\": 1},\n {\"a\": 2}]",
                              "{\n \"a\": 1\n}\n{\n \"a\": 2\n}\n"}) {
        BOOST_TEST(items("t.jsonl", saved) == R"([{"a":1},{"a":2}])");
    }
    for (const char* name : {"t.csv", "t.json", "t.jsonl", "t.txt"}) {
        BOOST_TEST(holds(items(name, "```csv\na,b\n1,2\n```\n"), "Markdown fence"));
    }
}

BOOST_AUTO_TEST_CASE(a_lone_column_row_labels_and_unquoted_tsv_are_read_as_meant) {
    BOOST_TEST(items("t.csv", "url\nx;y\nz;w\n", {"url"}) == R"([{"url":"x;y"},{"url":"z;w"}])");
    BOOST_TEST(holds(items_in(write("t.csv", "text\nHello, world\nGood, day\n")), "t.csv:2: "));
    BOOST_TEST(items_in(write("t.csv", ",a,b\n0,x,y\n")) == R"([{"index":"0","a":"x","b":"y"}])");
    BOOST_TEST(items_in(write("t.csv", "a, b\n007, x\n")) == R"([{"a":"007","b":"x"}])");
    BOOST_TEST(items_in(write("t.csv", ",a,b\n,x,y\n")) == R"([{"a":"x","b":"y"}])");
    BOOST_TEST(items_in(write("t.tsv", "a\tb\n\"Hi\" he said\t1\n")) ==
               R"([{"a":"\"Hi\" he said","b":"1"}])");
}

BOOST_AUTO_TEST_CASE(what_is_broken_or_ambiguous_is_named_with_its_line) {
    BOOST_TEST(holds(items_in(write("t.csv", "a,b\n1,2\n1,2,3\n")),
                     "t.csv:3: the row has 3 cells, and the header has 2"));
    BOOST_TEST(
        holds(items_in(write("t.csv", "a,b\n1,2\n3,\"x\n4,5\n")), "t.csv:3: a quote opens here"));

    BOOST_TEST(holds(items_in(write("t.csv", "a;b,c\n1;2,3\n")), "two delimiters"));
    BOOST_TEST(holds(items_in(write("t.csv", "a,b\né,1\n\xE9,2\n")), "t.csv:3: this is not UTF-8"));
    BOOST_TEST(holds(items_in(write("t.jsonl", "{}\n\n{\"a\":}\n")), "t.jsonl:3: bad JSON"));
    BOOST_TEST(holds(items_in(write("t.json", "[{},\n{}\n{}]")),
                     "t.json:3: bad JSON: expected ',' or ']'"));
    BOOST_TEST(holds(items_in(write("t.json", "[{},")), "t.json:1: bad JSON"));
    BOOST_TEST(holds(items_in(write("t.json", R"({"items":[{}]})")), "'$.items[*]'"));
    BOOST_TEST(holds(items_in(write("t.json", std::string(1'000'000, '['))), "limit of 128"));
    BOOST_TEST(holds(items_in(write("t.jsonl", std::string(17 << 20, 'x'))), "limit of 16 MiB"));
    BOOST_TEST(holds(items_in(path() / "absent.csv"), "No such file"));
}

BOOST_AUTO_TEST_CASE(json_paths_choose_items_and_big_integers_keep_their_digits) {
    const auto file = write(
        "t.json",
        R"({"a": [{"n": 123456789012345678901234567890}, {"n": {"n": 2}}], "b c": {"x": "]\"", "y": []}})");
    BOOST_TEST(items_in(file, "$.a[*]") ==
               R"([{"n":123456789012345678901234567890},{"n":{"n":2}}])");
    BOOST_TEST(items_in(file, "$.a") == items_in(file, "$.a[*]"));
    BOOST_TEST(items_in(file, "$.a[1].n") == R"([{"n":2}])");
    BOOST_TEST(items_in(file, "$['b c'].*") == R"(["]\"",[]])");
    BOOST_TEST(items_in(file, "$..n") == R"([123456789012345678901234567890,{"n":2},2])");
    BOOST_TEST(items_in(file, "$['b c'].y[*]") == "[]");
    BOOST_TEST(holds(items_in(file, "$.z[*]"), "matches nothing"));
    BOOST_TEST(holds(items_in(file, "$.a[?(@.n)]"), "cannot be read at '[?(@.n)]'"));
    BOOST_TEST(items_in(write("lines", "{\"a\":1}\r\n{\"a\":2}")) == R"([{"a":1},{"a":2}])");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
