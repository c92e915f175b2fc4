// SPDX-License-Identifier: BSL-1.0

#include "process/secret_variables.hpp"
#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(process_suite)

BOOST_AUTO_TEST_CASE(a_variable_is_a_secret_by_its_name_unless_it_is_short_or_a_path) {
    for (const char* name :
         {"GITHUB_TOKEN", "TOKEN", "client_secret", "PGPASSWORD", "DB_PASS", "ACCESSTOKEN",
          "AZURE_OPENAI_KEY", "STRIPE_API_KEY", "AWS_SECRET_ACCESS_KEY", "npm_config__authToken"}) {
        BOOST_TEST(detail::is_secret_variable(name, "0123456789"), name);
        BOOST_TEST(detail::is_secret_variable(name, "/K7MDENG/bPxRfiCY+EXAMPLE"), name);
        for (const char* value : {"1234567", "/run/secrets/token", "/nowhere/token", "~/.key.json",
                                  "./keys/token", "/tmp/Keys1/Token"}) {
            BOOST_TEST(!detail::is_secret_variable(name, value), name << '=' << value);
        }
    }
    for (const char* name : {"SORT_KEY", "AUTH_URL", "MAX_TOKENS", "TOKEN_FILE", "PWD", "COMPASS",
                             "SSH_AUTH_SOCK", "PUBLIC_KEY", "PYTHONPATH"}) {
        BOOST_TEST(!detail::is_secret_variable(name, "0123456789"), name);
    }
}

BOOST_AUTO_TEST_CASE(a_urls_login_and_each_line_of_a_key_are_hidden) {
    detail::secret keys;
    detail::add_secrets_of_variable("DATABASE_URL", "postgres://app:postgres@db/shop", keys);
    detail::add_secrets_of_variable("REMOTE", "ssh://someone-else@host:22/a@b", keys);
    detail::add_secrets_of_variable("PRIVATE_KEY", "-----BEGIN-----\nfirst+line\nsecond+line",
                                    keys);
    detail::add_secrets_of_variable("CACHE", "redis://:pass-w0rd@host", keys);
    detail::add_secrets_of_variable("ORIGIN", "https://ghp_0123456789abcdef01234567@host/x", keys);
    detail::add_secrets_of_variable("STRIPE_KEY", "sk_test_0123", keys);
    std::string said = "postgres://app:postgres@db/shop someone-else second+line pass-w0rd "
                       "ghp_0123456789abcdef01234567 sk_test_0123";
    keys.hide_in(said);
    BOOST_TEST(
        said ==
        "postgres://[redacted]@db/shop someone-else [redacted] [redacted] [redacted] [redacted]");
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
