// SPDX-License-Identifier: BSL-1.0

#include "support/dialects.hpp"

#include <boost/asio/write.hpp>

#include <thread>

namespace reprise::test {

/// Reads a request, sends `reply`, and hangs up. With "silence" it holds the connection, and with
/// "reset" it resets it.
class faulty_server {
public:
    explicit faulty_server(std::string reply) : reply_(std::move(reply)) {
        accept();
        thread_ = std::thread([this] { context_.run(); });
    }

    ~faulty_server() {
        context_.stop();
        thread_.join();
    }

    std::string port() const { return port_; }

private:
    using tcp = asio::ip::tcp;

    void accept() {
        listener_.async_accept([this](boost::system::error_code, tcp::socket taken) {
            tcp::socket& peer = peers_.emplace_back(std::move(taken));
            peer.async_read_some(asio::buffer(request_),
                                 [this, &peer](auto, auto) { answer(peer); });
            accept();
        });
    }

    void answer(tcp::socket& peer) const {
        boost::system::error_code ignored;
        if (reply_ == "reset") {
            peer.set_option(asio::socket_base::linger(true, 0));
        } else if (reply_ == "silence") {
            return;
        } else {
            asio::write(peer, asio::buffer(reply_), ignored);
        }
        peer.close();
    }

    std::string reply_;
    asio::io_context context_;
    tcp::acceptor listener_{context_, {asio::ip::address_v4::loopback(), 0}};
    std::string port_ = std::to_string(listener_.local_endpoint().port());
    std::list<tcp::socket> peers_;
    std::array<char, 8192> request_{};
    std::thread thread_;
};

struct real_tool_fixture : origin_fixture {
    static constexpr const char* curl = "curl -fsS --noproxy '*' -m $WAIT http://127.0.0.1:$PORT";
    static constexpr const char* curl_tls =
        "curl -fsS --noproxy '*' -m $WAIT https://127.0.0.1:$PORT";
    static constexpr const char* git =
        "git -c http.lowSpeedLimit=1 -c http.lowSpeedTime=$WAIT ls-remote http://127.0.0.1:$PORT/r";
    static constexpr const char* git_tls = "git ls-remote https://127.0.0.1:$PORT/r";
    static constexpr const char* git_own = "git clone git://127.0.0.1:$PORT/r";
    static constexpr const char* ssh =
        "ssh -T -F /dev/null -o BatchMode=yes -o ConnectTimeout=$WAIT -p $PORT 127.0.0.1";
    static constexpr const char* psql =
        "psql -w \"host=127.0.0.1 port=$PORT connect_timeout=$WAIT\"";
    static constexpr const char* pip =
        "\"$PEER_PYTHON\" -m pip --isolated download --disable-pip-version-check --no-cache-dir "
        "--no-index "
        "--retries 1 --timeout $WAIT http://127.0.0.1:$PORT/x-1-py3-none-any.whl";

    /// Runs the tools side by side.
    void expect(const std::string& port, std::string_view kind,
                const std::vector<const char*>& tools) {
        variables["PORT"] = port;
        variables["WAIT"] = kind == "timeout" ? "1" : "60";
        variables["no_proxy"] = "127.0.0.1";
        variables["PEER_PYTHON"] = peer_python.path();
        folder.write("i.json", to_json_text(json::array(tools.begin(), tools.end())));
        const auto results =
            start("map: {input: i.json, agent_template: [{shell: 'eval ${item}'}]}").lines();
        BOOST_TEST(results.size() == tools.size());
        for (const auto& result : results) {
            BOOST_TEST(result.at("_recovery").at("retry").at("reason") == json::string(kind),
                       result);
        }
    }
};

BOOST_AUTO_TEST_SUITE(dialects_suite)

BOOST_FIXTURE_TEST_CASE(real_tools_whose_connections_fail_have_their_kinds, real_tool_fixture,
                        *needs(peer_python)) {
    const std::vector all{curl, curl_tls, git, git_tls, git_own, ssh, psql, pip};
    expect(std::to_string(free_port()), "network_error", all);
    expect(faulty_server("").port(), "network_error", all);
    expect(faulty_server("reset").port(), "network_error", all);
    expect(faulty_server("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n99\r\nab").port(),
           "network_error", {curl, git, pip});
    expect(faulty_server("silence").port(), "timeout", {curl, curl_tls, git, ssh, psql, pip});
}

BOOST_FIXTURE_TEST_CASE(real_tools_that_are_refused_have_the_kinds_of_their_statuses,
                        real_tool_fixture, *needs(peer_python)) {
    for (const auto& [status, kind] : std::map<std::string, std::string>{{"501", "server_error"},
                                                                         {"503", "server_error"},
                                                                         {"523", "server_error"},
                                                                         {"429", "rate_limit"},
                                                                         {"403", "command"},
                                                                         {"404", "command"}}) {
        expect(faulty_server("HTTP/1.1 " + status +
                             " No\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
                   .port(),
               kind, {curl, git, pip});
    }
    expect(std::to_string(postgres_server::shared().port()), "command",
           {"PGPASSWORD=wrong psql -h 127.0.0.1 -p $PORT -U tester postgres"});
}

BOOST_FIXTURE_TEST_CASE(retry_on_meets_an_outage_in_npms_words, real_tool_fixture) {
    start("- shell: echo >>runs; echo 'npm error code E503' >&2; exit 1\n"
          "  retry_config: {retry_on: [server_error], backoff: none}");
    BOOST_TEST(lines_in("runs") == 3U);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
