// SPDX-License-Identifier: BSL-1.0

// Holds the kinds of errors to the enumerations of the libraries that make them.

#include <reprise/retry/failure.hpp>

#include "support/providers.hpp"

#include <boost/asio/experimental/channel_error.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/beast/core/error.hpp>
#include <boost/beast/http/error.hpp>
#include <boost/beast/websocket/error.hpp>
#include <boost/beast/zlib/error.hpp>

namespace reprise::test {
namespace {

void expect_kind(failure_kind kind, std::initializer_list<boost::system::error_code> codes) {
    for (const auto& code : codes) {
        BOOST_TEST_CONTEXT(code.to_string()) {
            for (const failure& error :
                 {to_failure(code),
                  to_failure(std::make_exception_ptr(boost::system::system_error(code, "read"))),
                  to_failure(std::make_exception_ptr(std::system_error(code)))}) {
                BOOST_TEST(error.kind == kind);
                BOOST_TEST(!error.permanent);
            }
        }
    }
}

} // namespace

BOOST_AUTO_TEST_SUITE(http_suite)

BOOST_AUTO_TEST_CASE(the_errors_of_asio_tls_and_beast_have_their_kinds) {
    namespace error = asio::error;
    namespace beast = boost::beast;
    using message = beast::http::error;
    using socket = beast::websocket::error;
    expect_kind(failure_kind::timeout,
                {error::timed_out, error::operation_aborted, beast::error::timeout,
                 asio::experimental::error::channel_cancelled});
    expect_kind(failure_kind::network,
                {error::shut_down,
                 error::connection_reset,
                 error::address_in_use,
                 error::already_connected,
                 error::message_size,
                 error::no_buffer_space,
                 error::eof,
                 error::not_found,
                 error::host_not_found,
                 error::host_not_found_try_again,
                 error::service_not_found,
                 asio::ssl::error::stream_truncated,
                 asio::experimental::error::channel_closed,
                 message::end_of_stream,
                 message::partial_message,
                 message::short_read,
                 socket::closed,
                 {static_cast<int>(ERR_PACK(ERR_LIB_SSL, 0, SSL_R_WRONG_VERSION_NUMBER)),
                  error::get_ssl_category()}});
    expect_kind(failure_kind::invalid_response,
                {message::bad_chunk, message::bad_version, message::body_limit,
                 message::header_limit, socket::bad_opcode, socket::upgrade_declined,
                 beast::zlib::error::invalid_block_type});
    expect_kind(failure_kind::exception,
                {{ENOENT, boost::system::system_category()}, error::access_denied});
    BOOST_TEST((to_failure(make_error_code(message::bad_alloc)).scope == failure_scope::machine));
    for (const auto more : {message::need_buffer, message::end_of_chunk}) {
        BOOST_TEST(!detail::yielded_error(make_error_code(more)).has_value());
    }
}

BOOST_AUTO_TEST_CASE(a_certificate_that_fails_verification_in_a_users_own_stream_is_permanent) {
    const loopback_provider server(script{"unused"});
    asio::io_context context;
    asio::ssl::context trusting_nobody(asio::ssl::context::tls_client);
    trusting_nobody.set_verify_mode(asio::ssl::verify_peer);
    asio::ssl::stream<asio::ip::tcp::socket> stream(context, trusting_nobody);
    stream.next_layer().connect({asio::ip::address_v4::loopback(), server.port()});
    boost::system::error_code refused;
    stream.handshake(asio::ssl::stream_base::client, refused);
    BOOST_TEST(to_failure(refused).kind == failure_kind::network);
    BOOST_TEST(to_failure(refused).permanent);
    const boost::system::error_code alert(
        static_cast<int>(ERR_PACK(ERR_LIB_SSL, 0, SSL_R_TLSV1_ALERT_UNKNOWN_CA)),
        asio::error::get_ssl_category());
    BOOST_TEST(to_failure(alert).permanent);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
