// SPDX-License-Identifier: BSL-1.0

#include "end_to_end/workers/workers_fixture.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(workers_suite)

BOOST_FIXTURE_TEST_CASE(pgbouncer_works_in_session_mode_and_is_refused_in_transaction_mode,
                        workers_fixture) {
    const std::string port = std::to_string(free_port());
    const std::string place = text::concat("host=127.0.0.1 port=", std::to_string(server.port()),
                                           " dbname=", url.substr(url.rfind('/') + 1),
                                           " user=tester password=", postgres_server::password);
    folder.write("pool.ini", text::concat("[databases]\nwhole = ", place, "\nshared = ", place,
                                          " pool_mode=transaction\n"
                                          "[pgbouncer]\nlisten_addr = 127.0.0.1\nunix_socket_dir "
                                          "=\nauth_type = any\nlisten_port = ",
                                          port, "\n"));
    folder.write("w.yaml", "commands: [{shell: 'true'}]");
    variables["POOL"] = "postgresql://tester@127.0.0.1:" + port;
    variables["SQL"] = source_path("test/support/postgres.sh");
    // It refuses to run as root.
    const ran both = sh(R"(PATH=$PATH:/usr/sbin
        pgbouncer $([ $(id -u) != 0 ] || echo --user=nobody) pool.ini 2>pool.log &
        until_true 'grep -q "process up" pool.log'
        reprise run w.yaml --store $POOL/shared >/dev/null; echo $?
        sh "$SQL" sql $POOL/shared 'SHOW search_path'
        reprise run w.yaml --store $POOL/whole >/dev/null; echo $?
        kill $!)");
    BOOST_TEST(both.out == "2\n\"$user\", public\n0\n",
               both.out << both.err << folder.read("pool.log"));
    BOOST_TEST(holds(both.err, "behind a pooler in transaction mode"));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
