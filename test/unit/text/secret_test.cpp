// SPDX-License-Identifier: BSL-1.0

#include "support/checks.hpp"
#include "text/secret.hpp"

#include <random>

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(text_suite)

BOOST_AUTO_TEST_CASE(a_secret_is_hidden_however_escapes_spell_it) {
    detail::secret keys("sk-a/b\"cdé");
    keys.add("back\\new%25");
    keys.add("sk-a/b\"cdé-and-more");
    for (const std::string spelling :
         {R"(sk-a/b"cdé)", R"(\u0073k\u002Da\/b\"cd\u00e9)", R"(\\u0073k-a\\\/b\\\"cdé)",
          "sk-a%2Fb%22cd%C3%A9", R"(back\new%25)", R"(back\\new%25)", R"(sk-a/b"cdé-and-more)"}) {
        std::string said = "<" + spelling + ">";
        BOOST_TEST((keys.hide_in(said) && said == "<[redacted]>"), spelling << ": " << said);
    }
    std::string innocent = R"(sk-a/b"cd \u0073 100% \)";
    BOOST_TEST((!keys.hide_in(innocent) && innocent == R"(sk-a/b"cd \u0073 100% \)"));
}

BOOST_AUTO_TEST_CASE(a_stream_holds_back_the_start_of_a_secret_wherever_it_is_cut) {
    const detail::secret keys("sk-abcdefgh");
    std::mt19937 random(7);
    for (int round = 0; round < 300; ++round) {
        std::string stream = "a \\ 5% ";
        for (const char c : keys.values().at(0)) {
            const std::string hex = text::hex_digits(static_cast<unsigned char>(c));
            stream += std::array{std::string(1, c), std::string{'%', hex[1], hex[0]},
                                 std::string{'\\', 'u', '0', '0', hex[1], hex[0]}}[random() % 3];
        }
        stream += " z";
        std::string shown;
        std::string held;
        for (std::size_t at = 0, size = 0; at < stream.size(); at += size) {
            size = 1 + (random() % 5);
            keys.hide_in(held.append(stream, at, size));
            const std::size_t settled = held.size() - keys.unsettled_length(held);
            shown += held.substr(0, settled);
            held.erase(0, settled);
        }
        BOOST_TEST(shown == "a \\ 5% [redacted] z", stream);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
