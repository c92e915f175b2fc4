// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "support/checks.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include <cstdio>

namespace reprise::test {

inline std::uint16_t free_port() {
    asio::io_context context;
    return asio::ip::tcp::acceptor(context, {asio::ip::address_v4::loopback(), 0})
        .local_endpoint()
        .port();
}

/// A server of this process's own, which starts when it is first needed.
class postgres_server {
public:
    static constexpr const char* password = "s3cret-of-the-tests";

    static postgres_server& shared() {
        static postgres_server server;
        return server;
    }

    ~postgres_server() {
        ::pclose(::popen(command("stop").c_str(), "r"));
    } // NOLINT(bugprone-exception-escape)

    /// The shell line for one of the script's verbs.
    std::string command(std::string_view verb) const {
        return text::concat(script(), verb, " ", folder_);
    }

    std::uint16_t port() const { return port_; }

    std::string url_of(std::string_view database) const {
        return text::concat("postgresql://tester:", password, "@127.0.0.1:", std::to_string(port_),
                            "/", database);
    }

    /// The URL of an empty database.
    std::string new_database() {
        const std::string name = "test" + std::to_string(++databases_);
        sql(url_of("postgres"), "CREATE DATABASE " + name);
        return url_of(name);
    }

    static std::string sql(const std::string& url, const std::string& statement) {
        return output_of(text::concat(script(), "sql '", url, "' \"", statement, "\""));
    }

private:
    static std::string script() {
        return text::concat("sh '", source_path("test/support/postgres.sh").string(), "' ");
    }

    static std::string output_of(const std::string& line) {
        std::FILE* pipe = ::popen(line.c_str(), "r");
        std::string output;
        for (int c = 0; (c = std::fgetc(pipe)) != EOF;) {
            output += static_cast<char>(c);
        }
        BOOST_REQUIRE_MESSAGE(::pclose(pipe) == 0, line);
        return std::string(text::trim(output));
    }

    std::uint16_t port_ = free_port();
    std::string folder_ = output_of(
        text::concat(script(), "start ", std::to_string(port_), " ", std::to_string(::getpid())));
    int databases_ = 0;
};

/// The suites that are a contract for stores run twice, and this variable says on which.
inline std::string store_under_test(const std::string& sqlite_location) {
    return process_environment("TEST_STORE") == "postgres"
               ? postgres_server::shared().new_database()
               : sqlite_location;
}

} // namespace reprise::test
