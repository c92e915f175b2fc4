// SPDX-License-Identifier: BSL-1.0

#include "support/items.hpp"

#include "table/table_writer.hpp"
#include <zip.h>

namespace reprise::test {
namespace {

/// Workbooks written part by part, for what a spreadsheet cannot be made to save.
struct workbook_fixture : items_fixture {
    std::map<std::string, std::string> parts{
        {"_rels/.rels",
         R"(<Relationships><Relationship Id="a" Type="x/officeDocument" Target="xl/workbook.xml"/></Relationships>)"},
        {"xl/_rels/workbook.xml.rels",
         R"(<Relationships><Relationship Id="1" Type="x/worksheet" Target="/xl/one.xml"/>
            <Relationship Id="2" Type="x/worksheet" Target="two.xml"/><Relationship Id="3" Type="x/styles" Target="styles.xml"/>
            <Relationship Id="4" Type="x/sharedStrings" Target="strings.xml"/></Relationships>)"},
        {"xl/workbook.xml",
         R"(<workbook xmlns:r="r"><sheets><sheet name="Old" state="hidden" r:id="2"/>
            <sheet name="Données" r:id="1"/></sheets></workbook>)"},
        {"xl/two.xml",
         R"(<worksheet><row><c t="str"><v>old</v></c></row><row><c><v>1</v></c></row></worksheet>)"},
        {"xl/styles.xml",
         R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-409]d\-mmm\-yy\ h:mm;@"/>
            <numFmt numFmtId="165" formatCode="00000"/><numFmt numFmtId="166" formatCode="0.0 &quot;days&quot;;[Red]0"/>
            <numFmt numFmtId="167" formatCode="00000\-0000"/></numFmts>
            <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/>
            <xf numFmtId="20"/><xf numFmtId="46"/><xf numFmtId="165"/><xf numFmtId="166"/><xf numFmtId="167"/>
            <xf numFmtId="71"/><xf numFmtId="75"/><xf numFmtId="77"/><xf numFmtId="79"/><xf numFmtId="81"/></cellXfs></styleSheet>)"},
        {"xl/strings.xml", R"(<sst><si><t>v</t></si><si><r><t>a_x000D_
</t></r><r><t>b _x005F_x0041_</t></r><rPh><t>guide</t></rPh></si></sst>)"}};

    std::string items_of_rows(const std::string& rows) {
        parts["xl/one.xml"] = text::concat("<x:worksheet xmlns:x='x' xmlns='x'><x:sheetData>", rows,
                                           "</x:sheetData></x:worksheet>");
        return items_of_parts();
    }

    std::string items_of_parts() {
        zip_t* archive = zip_open((path() / "t.xlsx").c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
        for (const auto& [name, content] : parts) {
            const auto index =
                zip_file_add(archive, name.c_str(),
                             zip_source_buffer(archive, content.data(), content.size(), 0), 0);
            zip_set_file_compression(archive, static_cast<zip_uint64_t>(index), ZIP_CM_DEFLATE, 1);
        }
        BOOST_REQUIRE(zip_close(archive) == 0);
        return items_at(path() / "t.xlsx");
    }

    std::string item_of_cell(const std::string& cell) {
        options.header = true;
        return items_of_rows(R"(<row><c t="s"><v>0</v></c></row><row>)" + cell + "</row>");
    }
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(table_suite, items_fixture)

BOOST_FIXTURE_TEST_CASE(a_workbooks_cells_are_text_with_dates_in_iso_form, workbook_fixture) {
    for (const auto& [cell, wanted] : std::vector<std::pair<std::string, std::string>>{
             {R"(<c t="s"><v>1</v></c>)", "a\\nb _x0041_"},
             {R"(<c t="inlineStr"><is><t>007</t></is></c>)", "007"},
             {"<c><f>A1</f><v>0.30000000000000004</v></c>", "0.3"},
             {"<c><v>1.2345678901234E+16</v></c>", "12345678901234000"},
             {"<c><v>-1E-5</v></c>", "-0.00001"},
             {"<c><v>1.23456789012345E+17</v></c>", "123456789012345000"},
             {"<c><v>-9.99999999999999E+20</v></c>", "-999999999999999000000"},
             {R"(<c t="inlineStr"><v>4.0</v><is><t>4.</t></is></c>)", "4."},
             {R"(<c t="inlineStr"><is><t>4.</t></is><v>4.0</v></c>)", "4."},
             {R"(<c s="8"><v>45351</v></c>)", "2024-02-29"},
             {R"(<c s="9"><v>0.5</v></c>)", "12:00:00"},
             {R"(<c s="10"><v>45351</v></c>)", "2024-02-29T00:00:00"},
             {R"(<c s="11"><v>1.5</v></c>)", "36:00:00"},
             {R"(<c s="12"><v>45351</v></c>)", "2024-02-29"},
             {R"(<c t="b"><v>1</v></c>)", "TRUE"},
             {R"(<c t="e"><v>#N/A</v></c>)", "#N/A"},
             {R"(<c s="1"><v>45351</v></c>)", "2024-02-29"},
             {R"(<c s="1"><v>1</v></c>)", "1900-01-01"},
             {R"(<c s="2"><v>45351.999988425923</v></c>)", "2024-02-29T23:59:59"},
             {R"(<c s="3"><v>0.5</v></c>)", "12:00:00"},
             {R"(<c s="4"><v>1.5</v></c>)", "36:00:00"},
             {R"(<c s="5"><v>2134</v></c>)", "02134"},
             {R"(<c s="5"><v>1234567</v></c>)", "1234567"},
             {R"(<c s="7"><v>21340042</v></c>)", "02134-0042"},
             {R"(<c s="1"><v>-18198</v></c>)", "1850-03-04"},
             {R"(<c s="2"><v>-0.75</v></c>)", "1899-12-29T06:00:00"},
             {R"(<c s="6"><v>2.5</v></c>)", "2.5"}}) {
        BOOST_TEST(item_of_cell(cell) == text::concat(R"([{"v":")", wanted, R"("}])"));
    }
    parts["xl/workbook.xml"] = text::replace_all(parts["xl/workbook.xml"], "<sheets>",
                                                 "<workbookPr date1904='1'/><sheets>");
    BOOST_TEST(item_of_cell(R"(<c s="1"><v>43889</v></c>)") == R"([{"v":"2024-02-29"}])");
}

BOOST_FIXTURE_TEST_CASE(a_sheet_has_its_title_margin_and_gaps_read_as_in_csv, workbook_fixture) {
    options.fields = {"id"};
    BOOST_TEST(items_of_rows(R"(<row r="1"><c r="C1" t="str"><v>Sales of March</v></c></row>
        <row r="3"><c r="C3" t="str"><v>Id</v></c><c t="str"><v>Text</v></c><c r="Z3" s="1"/></row>
        <row r="4"><c r="D4" t="str"><v>a</v></c></row><row r="5"/>
        <row r="9" hidden="1"><c r="C9"><v>2</v></c><c><f>C9</f></c></row>)") ==
               R"([{"id":"","text":"a"},{"id":"2","text":""}])");
    for (const char* told : {"t.xlsx:1: taken as a title", "t.xlsx:9: this row is hidden"}) {
        BOOST_TEST(holds(notes, told));
    }
    options.fields = {"text"};
    BOOST_TEST(holds(items_of_parts(), "t.xlsx:9: the formula in column 4 has no stored value"));
    BOOST_TEST(
        items_of_rows(R"(<row><c r="B1"><v>17</v></c></row><row><c r="B2"><v>18</v></c></row>)") ==
        R"(["17","18"])");
    BOOST_TEST(items_of_rows("") == "[]");
}

BOOST_FIXTURE_TEST_CASE(a_remark_beside_the_table_and_parts_with_backslashes_are_read,
                        workbook_fixture) {
    const std::string wanted = R"([{"v":"1","column_7":"ask"}])";
    BOOST_TEST(item_of_cell(R"(<c><v>1</v></c><c r="G2" t="str"><v>ask</v></c>)") == wanted);
    for (const auto& [name, content] : std::exchange(parts, {})) {
        parts[text::replace_all(name, "/", "\\")] = content;
    }
    BOOST_TEST(items_of_parts() == wanted);
}

BOOST_FIXTURE_TEST_CASE(a_cell_that_looks_like_markup_is_cut_to_fit, workbook_fixture) {
    for (const char filler : {'a', '&', '\x01'}) {
        const json::value name("v");
        const json::value cell(text::concat("<r>", std::string(32'750, filler), "</r>"));
        const auto table = detail::write_workbook(path() / "out.xlsx");
        table->add_row(std::array{&name});
        table->add_row(std::array{&cell});
        BOOST_TEST(holds(table->finish(), "had to be cut"));
        options.header = true;
        const std::string read = items_at(path() / "out.xlsx");
        BOOST_TEST((read.starts_with(R"([{"v":"<r>)") && read.ends_with(R"(..."}])")));
    }
}

BOOST_FIXTURE_TEST_CASE(a_sheet_is_chosen_by_name_or_number, workbook_fixture) {
    for (const auto& [sheet, wanted] :
         {std::pair("", R"([{"v":"2"}])"), std::pair("DONNÉES", R"([{"v":"2"}])"),
          std::pair("1", R"([{"old":"1"}])"), std::pair("Odl", "did you mean 'Old'?")}) {
        options.sheet = sheet;
        BOOST_TEST(holds(item_of_cell("<c><v>2</v></c>"), wanted));
    }
    BOOST_TEST(holds(items("t.csv", "a\n"), "this is not a workbook"));
}

BOOST_FIXTURE_TEST_CASE(strings_beyond_what_is_kept_in_memory_are_found, workbook_fixture) {
    std::string strings = "<sst><si><t>v</t></si>";
    for (char letter = 'a'; letter < 'e'; ++letter) {
        strings += text::concat("<si><t>", std::string(std::size_t{9} << 20U, letter), "</t></si>");
    }
    parts["xl/strings.xml"] = strings + "<si><t/></si><si><t>last</t></si></sst>";
    BOOST_TEST(item_of_cell(R"(<c t="s"><v>6</v></c><c t="s"><v>5</v></c>)") ==
               R"([{"v":"last"}])");
}

BOOST_FIXTURE_TEST_CASE(a_damaged_or_inflating_workbook_is_refused, workbook_fixture) {
    BOOST_TEST(
        holds(item_of_cell(R"(<c t="s"><v>9</v></c>)"), "t.xlsx:2: the workbook is damaged"));
    BOOST_TEST(holds(item_of_cell("<c>"), "damaged in xl/one.xml: mismatched tag"));
    BOOST_TEST(holds(item_of_cell(R"(<c r="ZZZ2"/>)"), "16,384 columns"));
    BOOST_TEST(
        holds(item_of_cell(text::join(std::vector<std::string>(70, "<a>"), "")), "64 levels"));
    BOOST_TEST(holds(items("cut.xlsx", read("t.xlsx").substr(0, 500)), "damaged, or cut short"));

    // The size that the archive declares is enough.
    item_of_cell("<c/>");
    std::string lying = read("t.xlsx");
    lying[lying.rfind("xl/one.xml") - 19] = '\x7F';
    BOOST_TEST(holds(items("big.xlsx", lying), "unpacks past the limit"));

    parts["xl/one.xml"] = "<!DOCTYPE a [<!ENTITY b 'c'>]><a/>";
    BOOST_TEST(holds(items_of_parts(), "DOCTYPE"));
    parts = {{"mimetype", "application/vnd.oasis.opendocument.spreadsheet"}};
    BOOST_TEST(holds(items_of_parts(), "and not an .xlsx workbook"));
    parts = {
        {"_rels/.rels",
         R"(<Relationships><Relationship Id="a" Type="x/officeDocument" Target="word/document.xml"/></Relationships>)"},
        {"word/document.xml", "<document/>"}};
    BOOST_TEST(holds(items_of_parts(), "this is a Word document"));
}

BOOST_FIXTURE_TEST_CASE(a_shared_string_counts_towards_the_limit_each_time_that_it_is_used,
                        workbook_fixture) {
    parts["xl/strings.xml"] =
        text::concat("<sst><si><t>", std::string(std::size_t{8} << 20U, 'a'), "</t></si></sst>");
    BOOST_TEST(holds(items_of_rows(text::join(
                         std::vector<std::string>(40, R"(<row><c t="s"><v>0</v></c></row>)"), "")),
                     "unpacks past the limit"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
