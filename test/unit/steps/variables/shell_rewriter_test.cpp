// SPDX-License-Identifier: BSL-1.0

#include <reprise/process/run_process.hpp>

#include "steps/variables/shell_rewriter.hpp"
#include "support/jobs.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(steps_suite)

BOOST_FIXTURE_TEST_CASE(a_value_stays_text_in_every_quoting_position, job_fixture) {
    const std::string value =
        "a  b $(touch pwned) `touch pwned` 'q' \"d\" \\n * ${item.id} $HOME\nEOF\n; touch pwned #";
    const std::vector<std::pair<std::string, std::string>> cases{
        {"printf %s ${v}", "@"},
        {"printf %s x${v}y", "x@y"},
        {R"(printf %s "x ${v} y")", "x @ y"},
        {"printf %s 'x ${v} $y'", "x @ $y"},
        {R"sh(printf %s "$(printf %s ${v})")sh", "@"},
        {R"sh(printf %s "$(printf %s "${v}" '${v}')")sh", "@@"},
        {"x=`printf %s ${v}`; printf %s \"$x\"", "@"},
        {R"(printf %s "it's ${v}" ${unset:-${v}} "${unset:-${v}}")", "it's @@@"},
        {"# it's a comment\nprintf %s ${v}", "@"},
        {"cat <<EOF\n'${v}' \"${v}\" $((1+1))\nEOF\nprintf %s ${v}", "'@' \"@\" 2\n@"},
        {"cat <<-'E F'\n\t$x `y` \\ ${v}\n\tE F\nprintf %s '${v}'", "$x `y` \\ @\n@"},
        {"cat <<\"A\"; cat <<'B'\n${v}\nA\n$b ${v}\nB\n", "@\n$b @\n"},
        {"cat <<'EOF'\n$kept\nEOF", "$kept\n"},
        {R"sh(printf %s "$(case a in a) printf %s ${v};; esac)")sh", "@"},
        {R"(printf %s "\${v}" \"${v} "$${v}")", "${v}\"@$@"}};
    for (const auto& [script, expected] : cases) {
        auto options = process_options::shell(
            detail::rewrite_placeholders(script, [](std::string_view name, auto) {
                return name == "v" ? std::optional<std::string>("V") : std::nullopt;
            }));
        options.variables["V"] = value;
        options.directory = folder.path();
        BOOST_TEST_INFO(options.arguments.back());
        BOOST_TEST(finish(run_process(options)).value().last_output ==
                   text::replace_all(expected, "@", value));
    }
    BOOST_TEST(!exists(folder.path() / "pwned"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
