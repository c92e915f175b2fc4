// SPDX-License-Identifier: BSL-1.0

#include "support/items.hpp"

#include <zlib.h>

namespace reprise::test {
namespace {

void append_gzip(const std::filesystem::path& file, std::string_view content, int times = 1) {
    gzFile out = gzopen(file.c_str(), "ab");
    while (times-- > 0) {
        gzwrite(out, content.data(), static_cast<unsigned>(content.size()));
    }
    BOOST_REQUIRE(gzclose(out) == Z_OK);
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(table_suite, items_fixture)

BOOST_AUTO_TEST_CASE(gzip_is_read_as_what_it_holds_and_refused_if_it_is_cut) {
    append_gzip(path() / "t.tsv.gz", "a\tb\n1,2\t3\n");
    append_gzip(path() / "t.tsv.gz", "4\t5\n");
    BOOST_TEST(items_at(path() / "t.tsv.gz") == R"([{"a":"1,2","b":"3"},{"a":"4","b":"5"}])");
    const std::string packed = read("t.tsv.gz");
    BOOST_TEST(items("unmarked", packed) == R"([{"a":"1,2","b":"3"},{"a":"4","b":"5"}])");
    BOOST_TEST(items("padded", packed + std::string(9, '\0')) == items("unmarked", packed));
    BOOST_TEST(items("t.csv.gz", packed + "6\t7\n") == "t.csv.gz: the gzip file is damaged");
    for (std::size_t lost = 1; lost < 20; ++lost) {
        BOOST_TEST(items("t.csv.gz", packed.substr(0, packed.size() - lost)) ==
                       "t.csv.gz: the gzip file is cut short",
                   lost);
    }
}

BOOST_AUTO_TEST_CASE(gzip_that_inflates_past_the_limit_is_refused) {
    append_gzip(path() / "part.gz", std::string(std::size_t{1} << 20U, 'a'));
    std::string bomb;
    for (const std::string part = read("part.gz"); bomb.size() < 20'000 * part.size();) {
        bomb += part;
    }
    BOOST_TEST(holds(items("t.jsonl.gz", bomb), "unpacks past the limit"));
}

BOOST_AUTO_TEST_CASE(a_folder_or_a_pattern_gives_an_item_for_each_file) {
    write("in/b.txt", "Zoë\r\n");
    write("in/a.md", "");
    write("in/deep/c.txt", "c");
    write("in/scan.png", "\x89PNG\r\n");
    write("in/.hidden/d.txt", "d");
    std::filesystem::create_directory_symlink(path() / "in", path() / "in/circle");
    const std::string b = R"({"path":"in/b.txt","name":"b.txt","text":"Zoë\n"})";
    const std::string c = R"({"path":"in/deep/c.txt","name":"c.txt","text":"c"})";
    BOOST_TEST(items_at(path() / "in") ==
               text::concat(R"([{"path":"in/a.md","name":"a.md","text":""},)", b, ",", c,
                            R"(,{"path":"in/scan.png","name":"scan.png"}])"));
    BOOST_TEST(holds(notes, "no ${item.text} for 1 file, such as in/scan.png"));
    BOOST_TEST(items_at(path() / "in/*.txt") == "[" + b + "]");
    BOOST_TEST(items_at(path() / "in/**/*.txt") == text::concat("[", b, ",", c, "]"));
    BOOST_TEST((items_at(path() / "in/*.pdf") == "[]" && text::contains(notes, "no items")));
    BOOST_TEST(holds(items_at(path() / "gone/*.txt"), "there is no folder gone"));
    BOOST_TEST(items("data[1].csv", "a,b\n1,2\n") == R"([{"a":"1","b":"2"}])");
}

BOOST_AUTO_TEST_CASE(a_folders_text_in_another_encoding_is_refused_if_it_is_read) {
    write("in/a.txt", "ok\nZo\xEB");
    write("in/b.bin", std::string("PK\x03\x04\0\x81", 6));
    BOOST_TEST(
        holds(items_at(path() / "in"), "in/a.txt:2: this is not UTF-8 text; name its encoding"));
    options.fields = {"path"};
    BOOST_TEST(!text::contains(items_at(path() / "in"), "text"));
    options.fields = {"text"};
    options.encoding = "windows-1252";
    BOOST_TEST(holds(items_at(path() / "in"), R"(Zoë"},{"path":"in/b.bin","name":"b.bin"}])"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
