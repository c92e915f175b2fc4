// SPDX-License-Identifier: BSL-1.0

#include "support/runner.hpp"

namespace reprise::test {

BOOST_FIXTURE_TEST_SUITE(cli_suite, runner_fixture)

constexpr std::string_view markup =
    R"(</pre><script>document.title='hit'</script><img src=x>"'&lt;)";

struct reported_job : runner_fixture {
    loopback_provider provider{[](const received_request& request) -> simulated_reply {
        const bool told = text::contains(request.prompt, "PREVIOUS");
        return request.prompt.starts_with("clean") || (told && request.prompt.starts_with("heals"))
                   ? R"({"n": 1})"
                   : to_json_text(json::object{{"x", markup}});
    }};

    reported_job() {
        use(provider);
        std::string items = to_json_text(json::object{{"id", markup}, {"t", "never"}}) + "\n";
        for (int item = 0; item < 32; ++item) {
            items += to_json_text(json::object{{"id", item}, {"t", item < 2 ? "heals" : "clean"}}) +
                     "\n";
        }
        folder.write("i.jsonl", items);
        run("map: {input: i.jsonl, agent_template: [{name: Ask, llm: {model: openai/m, prompt: "
            "'${item.t}'}, validate: {required_fields: [n]}, refine: {initial_delay: 10ms}}]}");
    }
};

BOOST_FIXTURE_TEST_CASE(a_report_sums_up_all_items_and_says_what_it_leaves_out, reported_job) {
    BOOST_TEST(sh("reprise report j").status == 0);
    const std::string words =
        sh("sed '1,/<.style>/d; s/<[^>]*>/ /g' j.html | tr -s ' \\n' ' '").out;
    for (const char* shown :
         {"completed 32 97.0%", "attempt 1 30 93.8%", "attempt 2 2 6.2%", "5 failed attempts",
          "0.04s of waiting",
          "Ask: validation: Missing required fields: [&#39;n&#39;]. Present fields: [&#39;x&#39;]. "
          "5 ",
          "To retry all 1: reprise dlq retry j", "Feedback to the next attempt Missing required",
          "Of 33 ended items, 20 are left out"}) {
        BOOST_TEST(holds(words, shown));
    }
    BOOST_TEST(sh("reprise report j --item 31 --output - | grep -c '<details open.*<b>31<'").out ==
               "1\n");
    for (const std::string bad :
         {"nobody", "j --item 99", "j --output .reprise/reprise.db", "j --output no/x"}) {
        BOOST_TEST(sh("reprise report " + bad).status == 2, bad);
    }
}

BOOST_FIXTURE_TEST_CASE(in_a_browser_text_stays_text_and_nothing_is_fetched, reported_job,
                        *needs(chromium)) {
    variables["CHROMIUM"] = chromium.path();
    // Without the page's policy, so that the escaping alone is what is tested.
    const auto shown = sh(R"sh(reprise report j && grep -v Content-Security j.html >page.html
        echo "<script>addEventListener('load', () => { document.querySelectorAll('details').forEach(d => d.open = true);
          document.body.textContent = JSON.stringify([document.title, document.querySelectorAll('script,link,[src]').length,
          document.querySelector('summary b').textContent.length, document.querySelector('.bar i').offsetWidth > 100,
          [...document.links].every(a => document.getElementById(a.hash.slice(1)))]); });</script>" >>page.html
        "$CHROMIUM" $([ "$(id -u)" = 0 ] && echo --no-sandbox) --headless --disable-gpu --disable-quic \
          --no-first-run --disable-background-networking --disable-component-update --disable-sync \
          --host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir="$PWD/profile" --dump-dom "file://$PWD/page.html")sh");
    BOOST_TEST(
        text::contains(shown.out, text::concat(R"(["Reprise: j",1,)", std::to_string(markup.size()),
                                               ",true,true]")),
        shown.out.substr(shown.out.size() - std::min<std::size_t>(shown.out.size(), 300)) +
            shown.err);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
