// SPDX-License-Identifier: BSL-1.0

// The loop links neither Beast nor OpenSSL, so it knows their errors by the category's name and by
// number. A test holds these to the libraries' own enumerations.

#include <reprise/detail/namespaces.hpp>
#include <reprise/retry/detail/yielded_error.hpp>

#include "retry/failure/failure_facts.hpp"
#include "text/ascii.hpp"
#include "text/system/shortage.hpp"

#include <boost/asio/error.hpp>

#include <array>
#include <vector>

namespace reprise::detail {
namespace {

enum class beast_http : std::uint8_t {
    end_of_stream = 1,
    partial_message = 2,
    need_buffer = 5,
    end_of_chunk = 6,
    bad_alloc = 10,
    short_read = 26,
};

bool is_one_of(const std::error_code& code, std::initializer_list<beast_http> errors) {
    return std::string_view(code.category().name()) == "beast.http" &&
           std::ranges::any_of(
               errors, [&](beast_http one) { return code.value() == static_cast<int>(one); });
}

/// Whether our side rejected the peer's certificate, or the peer ours.
bool is_bad_certificate(const std::error_code& code) {
    const auto packed = static_cast<unsigned>(code.value());
    constexpr unsigned tls_library = 20;
    // OpenSSL 3 moved the library's number down a bit.
    const bool is_tls = packed >> 23U == tls_library || packed >> 24U == tls_library;
    // Verification failed; then the alerts bad, unsupported, revoked, expired, unknown, unknown
    // authority, and required.
    constexpr std::array reasons{134U, 1042U, 1043U, 1044U, 1045U, 1046U, 1048U, 1116U};
    return std::string_view(code.category().name()) == "asio.ssl" && is_tls &&
           std::ranges::find(reasons, packed & 0xFFFU) != reasons.end();
}

failure_kind kind_of_system_code(const std::error_code& code) {
    using std::errc;
    const auto is = [&](asio::error::basic_errors one) {
        return code == std::error_code(make_error_code(one));
    };
    const std::error_condition general = code.default_error_condition();
    if (general == errc::timed_out || general == errc::operation_canceled ||
        is(asio::error::operation_aborted)) {
        return failure_kind::timeout;
    }
    constexpr std::array of_sockets{errc::connection_refused,
                                    errc::connection_reset,
                                    errc::connection_aborted,
                                    errc::connection_already_in_progress,
                                    errc::already_connected,
                                    errc::not_connected,
                                    errc::operation_in_progress,
                                    errc::broken_pipe,
                                    errc::host_unreachable,
                                    errc::network_unreachable,
                                    errc::network_down,
                                    errc::network_reset,
                                    errc::address_in_use,
                                    errc::address_not_available,
                                    errc::address_family_not_supported,
                                    errc::destination_address_required,
                                    errc::message_size,
                                    errc::no_buffer_space,
                                    errc::no_protocol_option,
                                    errc::not_a_socket,
                                    errc::protocol_error,
                                    errc::protocol_not_supported};
    bool lost = std::ranges::any_of(of_sockets, [&](errc one) { return general == one; }) ||
                is(asio::error::shut_down);
#ifdef EHOSTDOWN
    lost = lost || code == std::error_code(EHOSTDOWN, std::system_category());
#endif
    return lost ? failure_kind::network : failure_kind::exception;
}

failure_kind kind_of_code(const std::error_code& code) {
    const std::string_view category = code.category().name();
    constexpr int channel_cancelled = 2;
    constexpr int websocket_closed = 1;
    if (category == "boost.beast" ||
        (category == "asio.channel" && code.value() == channel_cancelled)) {
        return failure_kind::timeout;
    }
    if (category.starts_with("asio.") ||
        (category == "boost.beast.websocket" && code.value() == websocket_closed) ||
        is_one_of(code, {beast_http::end_of_stream, beast_http::partial_message,
                         beast_http::short_read})) {
        return failure_kind::network;
    }
    if (text::is_one_of(category, {"beast.http", "boost.beast.websocket", "boost.beast.zlib"})) {
        return failure_kind::invalid_response;
    }
    return kind_of_system_code(code);
}

} // namespace

failure failure_of_code(const boost::system::error_code& given, std::string message) {
    const std::error_code code = given;
    failure error(kind_of_code(code), std::move(message));
    error.error_code = given;
    error.permanent = is_bad_certificate(code);
    if (is_shortage(code) || is_one_of(code, {beast_http::bad_alloc})) {
        error.scope = failure_scope::machine;
    }
    return error;
}

failure failure_of_code(const boost::system::error_code& given) {
    // `strerror` takes a lock and searches a catalogue, so each `errno` is described only once.
    static const auto errnos = [] {
        std::vector<failure> all;
        for (boost::system::error_code code; all.size() < 150;) {
            code.assign(static_cast<int>(all.size()), boost::system::system_category());
            all.push_back(failure_of_code(code, code.message()));
        }
        return all;
    }();
    const auto number = static_cast<std::size_t>(given.value());
    const bool is_errno =
        number < errnos.size() && given.category() == boost::system::system_category();
    failure error = is_errno ? errnos[number] : failure_of_code(given, given.message());
    error.error_code = given;
    return error;
}

failure failure_of_std_code(const std::error_code& given) {
    failure error = failure_of_code(given);
    error.set_error_type("std::system_error");
    error.set_cause(std::make_exception_ptr(std::system_error(given)));
    return error;
}

bool ends_a_read(const boost::system::error_code& code) {
    // All three have small numbers, and converting a code costs more than the rest of a failure.
    return code.value() <= static_cast<int>(beast_http::end_of_chunk) &&
           (std::error_code(code) == std::error_code(make_error_code(asio::error::eof)) ||
            is_one_of(code, {beast_http::need_buffer, beast_http::end_of_chunk}));
}

} // namespace reprise::detail
