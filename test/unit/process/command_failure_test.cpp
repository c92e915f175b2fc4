// SPDX-License-Identifier: BSL-1.0

#include <reprise/process/run_process.hpp>

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(process_suite)

// These wordings are model-written and model-labelled. The origins suite runs the tools themselves.
BOOST_AUTO_TEST_CASE(the_usual_tools_wordings_have_their_kinds) {
    const std::map<std::string, std::vector<const char*>> wordings{
        {"network",
         {"curl: (55) Send failure: Broken pipe", "curl: (92) HTTP/2 stream 0 was reset",
          "error: RPC failed; curl 16 framing",
          "fetch-pack: unexpected disconnect while reading sideband packet",
          "fatal: unable to look up db.example (port 9418)",
          "npm ERR! network This is a problem related to network connectivity.",
          "npm error code ENOTFOUND\n", "Connection to db.example closed by remote host.",
          "client_loop: send disconnect: Broken pipe",
          "Received disconnect from 127.0.0.1 port 22:11: Bye Bye", "npm error code EPIPE",
          "fatal: unable to access 'https://db.example/r/': HTTP/2 stream 1 was reset",
          "curl: (22) The requested URL returned error: 404\ncurl: (56) Recv failure",
          "psql: error: server closed the connection unexpectedly",
          "psql: error: could not translate host name \"db.example\" to address",
          "FATAL:  terminating connection due to administrator command",
          "FATAL:  the database system is starting up"}},
        {"timeout",
         {"psql: error: connection to server at \"db.example\", port 5432 failed: timeout expired",
          "ERROR:  canceling statement due to statement timeout",
          "npm ERR! code ERR_SOCKET_TIMEOUT", "npm error network timeout at: http://127.0.0.1/x",
          "Timeout, server db.example not responding.",
          "curl: (22) The requested URL returned error: 408"}},
        {"server_error",
         {"ResponseError('too many 502 error responses')",
          "curl: (22) The requested URL returned error: 523",
          "curl: (56) CONNECT tunnel failed, response 599",
          "error: RPC failed; result=22, HTTP code = 505", "npm error code E501"}},
        {"rate_limit", {"npm error code E429", "ResponseError('too many 429 error responses')"}},
        {"command",
         {"FAILED test_connection - assert 1 == 2",
          "FAILED tests/test_net.py::test_ConnectionError test_rate_limit_exceeded",
          "error: unrecognized arguments: --timeout --rate-limit",
          "a.py:3:80: error E501 line too long", "error: 550 files differ", "npm error code E404",
          "curl: (56) CONNECT tunnel failed, response 403",
          "error: RPC failed; HTTP 403 curl 22\nfatal: the remote end hung up unexpectedly",
          "Permission denied (publickey).\nfatal: Could not read from remote repository.",
          "port 5432 failed: Connection refused\nfailed: FATAL:  password authentication failed",
          "Connection to db.example closed.", "sort: write error: Broken pipe"}}};
    for (const auto& [kind, outputs] : wordings) {
        for (const char* output : outputs) {
            process_result result;
            result.last_output = output;
            BOOST_TEST(to_string(result.to_failure().kind) == kind, output);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
