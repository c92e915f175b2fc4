// SPDX-License-Identifier: BSL-1.0

#include "support/numbered_jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(cli_suite)

BOOST_FIXTURE_TEST_CASE(a_repeated_id_is_named_and_the_map_can_choose_another,
                        numbered_jobs_fixture) {
    folder.write("i.csv", "id,sku\n7,a\n7,b\n");
    const auto with = [&](std::string_view id) {
        return start(
            text::concat("map: {input: i.csv, max_parallel: 1, ", id, "steps: [{shell: 'true'}]}"));
    };
    const ran numbered = with("");
    BOOST_TEST(numbered.lines().at(1).at("id") == "2");
    BOOST_TEST(holds(numbered.err, "id is its position, since several items have the id '7'"));
    BOOST_TEST(with("id: sku, ").lines().at(1).at("id") == "b");
    for (const auto& [id, cause] :
         {std::pair("id: id, ", "several items have the id '7'"),
          std::pair("id: skus, ", "item 1 has no text or number in 'skus'")}) {
        const ran refused = with(id);
        BOOST_TEST((refused.status == 2 && refused.out.empty() && holds(refused.err, cause)),
                   refused.err);
    }
}

BOOST_FIXTURE_TEST_CASE(results_end_in_silence_when_their_reader_does, numbered_jobs_fixture) {
    start("commands: [{shell: 'seq 50000'}]");
    const ran cut = sh("reprise results $J | head -c 1");
    BOOST_TEST((cut.out == "{" && cut.err.empty()), cut.err);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
