// SPDX-License-Identifier: BSL-1.0

#include <reprise/workflow.hpp>

#include "end_to_end/workers/workers_fixture.hpp"
#include "support/jobs.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/write.hpp>

#include <atomic>
#include <thread>

namespace reprise::test {

/// Passes connections on to the server, and cuts one at every fifth COMMIT: in turn before the
/// server gets it, and before the client gets its answer.
class commit_cutter {
public:
    explicit commit_cutter(std::uint16_t server_port)
        : server_(asio::ip::address_v4::loopback(), server_port) {
        asio::co_spawn(context_, accept(), asio::detached);
        thread_ = std::thread([this] { context_.run(); });
    }

    ~commit_cutter() {
        context_.stop();
        thread_.join();
    }

    std::uint16_t port() const { return port_; }
    std::atomic<int> commits = 0;

private:
    using socket = std::shared_ptr<asio::ip::tcp::socket>;

    asio::awaitable<void> accept() {
        for (;;) {
            auto accepted = co_await acceptor_.async_accept(asio::use_awaitable);
            const auto client = std::make_shared<asio::ip::tcp::socket>(std::move(accepted));
            const auto server = std::make_shared<asio::ip::tcp::socket>(context_);
            server->connect(server_);
            for (const auto& end : {client, server}) {
                end->set_option(asio::ip::tcp::no_delay(true));
            }
            asio::co_spawn(context_, pass(client, server), asio::detached);
            asio::co_spawn(context_, pass(server, client), asio::detached);
        }
    }

    asio::awaitable<void> pass(socket from, socket to) {
        std::string buffer(65'536, '\0');
        for (boost::system::error_code error; !error;) {
            const auto size = co_await from->async_read_some(
                asio::buffer(buffer), asio::redirect_error(asio::use_awaitable, error));
            const std::string_view bytes(buffer.data(), size);
            const bool cuts =
                bytes.starts_with('Q') && text::contains(bytes, "COMMIT") && ++commits % 5 == 0;
            if (!error && (!cuts || commits % 2 != 0)) {
                asio::write(*to, asio::buffer(bytes), error);
            }
            if (cuts) {
                break;
            }
        }
        from->close();
        to->close();
    }

    asio::io_context context_;
    asio::ip::tcp::endpoint server_;
    asio::ip::tcp::acceptor acceptor_{context_, {asio::ip::address_v4::loopback(), 0}};
    std::uint16_t port_ = acceptor_.local_endpoint().port();
    std::thread thread_;
};

BOOST_FIXTURE_TEST_SUITE(workers_suite, workers_fixture)

BOOST_AUTO_TEST_CASE(a_commit_whose_outcome_is_unknown_counts_exactly_once) {
    const commit_cutter cutter(server.port());
    job_fixture jobs;
    jobs.store = job_store(
        text::replace_all(url, std::to_string(server.port()), std::to_string(cutter.port())));
    int runs = 0;
    const auto spawning = [&](step_context& context) -> outcome<json::value> {
        ++runs;
        if (context.current.number == 1) {
            return invalid();
        }
        if (const auto depth = context.item().at("value").as_int64(); depth < 3) {
            context.spawn("Node", depth + 1);
            context.spawn("Node", depth + 1);
        }
        return 0;
    };
    job_definition job;
    job.max_parallel = 2;
    job.items = [](const auto& add) { add(parsed(R"({"kind":"Node","value":0})")); };
    job.graph.emplace("Node", task_kind{step_of("Node", spawning, retry_policy()), {}, {}});
    const auto ended = jobs.finish(run_job(job, jobs.store, jobs.options));
    BOOST_TEST(
        (ended.finished && ended.items.total == 15 && jobs.announced.size() == 15 && runs == 30));
    BOOST_TEST(postgres_server::sql(url, "SELECT count(*) FROM reprise.attempts") == "15");
    BOOST_TEST(cutter.commits >= 30);
}

BOOST_AUTO_TEST_CASE(first_starts_at_once_share_one_schema_and_one_id_is_taken_once) {
    folder.write("w.yaml", "commands: [{shell: echo x >>runs}]");
    const auto result = sh("for id in a b c c; do { reprise run w.yaml --job-id $id >&2; echo $?; "
                           "} & done | sort | xargs");
    BOOST_TEST((result.out == "0 0 0 2\n" && lines_in("runs") == 3), result.err);
    BOOST_TEST(postgres_server::sql(
                   url, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'") == "0");
    postgres_server::sql(url, "UPDATE reprise.format SET version = 99");
    BOOST_TEST(holds(sh("reprise status").err,
                     "format version 99, and this Reprise reads up to version 3"));
}

BOOST_AUTO_TEST_CASE(libpqs_variables_are_followed_and_no_message_holds_a_password) {
    folder.write("w.yaml", "commands: [{shell: 'echo $PGPASSWORD $REPRISE_STORE; false'}]");
    const std::string place =
        text::concat("127.0.0.1:", std::to_string(server.port()), url.substr(url.rfind('/')));
    const std::string password = postgres_server::password;
    const auto by_variables = sh(text::concat("PGUSER=tester PGPASSWORD=", password,
                                              " reprise run w.yaml --store postgres://", place));
    BOOST_TEST((by_variables.only().at("status") == "failed" &&
                !text::contains(by_variables.out + by_variables.err, "s3cret")));
    for (const std::string& line : {"status " + url, "results j " + url}) {
        BOOST_TEST(sh("reprise " + line).err ==
                   "reprise: a store's URL goes after --store, or in REPRISE_STORE\n");
    }
    BOOST_TEST(holds(sh("PGSSLMODE=require reprise status").err, "SSL"));
    for (const std::string& store :
         {url, text::concat("postgresql://", place, "?user=tester&password=", password),
          "postgresql://tester:s3cret@" + place, "postgresql://tester:s3cret/x@" + place,
          "postgresql://tester:x@s3cret@" + place, "postgresql://tester:s3cret%zz@" + place,
          "postgresql://tester:s3cret@" + place + "?no=such",
          std::string("postgresql://u:s3cret@127.0.0.1:1/d"),
          std::string("postgresql://127.0.0.1?password=s3cret@127.0.0.1:1"),
          std::string("host=127.0.0.1 password=s3cret"),
          std::string("mysql://u:s3cret@127.0.0.1/d")}) {
        const auto result = sh("reprise run w.yaml --store '" + store + "'");
        BOOST_TEST(
            (result.status != 0 && !result.err.empty() && !text::contains(result.err, "s3cret")),
            result.err);
    }
}

BOOST_AUTO_TEST_CASE(on_sqlite_workers_are_refused_with_the_way_out) {
    folder.write("w.yaml", "commands: [{shell: touch ran}]");
    for (const std::string line : {"run w.yaml --detach", "worker j"}) {
        const auto result = sh("reprise " + line + " --store here");
        BOOST_TEST((result.status == 2 && text::contains(result.err, "--store postgresql://")));
    }
    BOOST_TEST((!exists(folder.path() / "ran") && !exists(folder.path() / "here")));
    BOOST_TEST((sh("reprise run w.yaml --lease soon").status == 2 &&
                sh("reprise run w.yaml --lease 1ms").status == 2));
}

BOOST_AUTO_TEST_CASE(workers_ride_out_a_server_that_is_read_only_for_longer_than_a_lease) {
    detach("map: {input: i.jsonl, max_parallel: 2, agent_template: [{shell: 'echo ${item} >>ran; "
           "sleep 0.05'}]}",
           60);
    const auto set_read_only = [&](const char* state) {
        const std::string name = url.substr(url.rfind('/') + 1);
        return text::concat(
            "sh '", source_path("test/support/postgres.sh").string(), "' sql '",
            server.url_of("postgres"), "' \"ALTER DATABASE ", name,
            " SET default_transaction_read_only = ", state,
            "; COMMIT; SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '",
            name, "'\" >/dev/null\n");
    };
    const auto result = sh(text::concat(
        ": >ran; for n in 1 2; do { reprise worker j --lease 2s; echo $? >>ends; } & done\n"
        "until_true '[ $(wc -l <ran) -ge 20 ]'\n",
        set_read_only("on"), "sleep 3\n", set_read_only("off"), "wait"));
    BOOST_TEST(holds(result.err, "read-only"));
    BOOST_TEST(folder.read("ends") == "0\n0\n", result.err);
    BOOST_TEST((result.lines().size() == 60 && lines_in("ran") == 60));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
