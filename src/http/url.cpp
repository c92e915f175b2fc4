// SPDX-License-Identifier: BSL-1.0

#include "http/url.hpp"

#include "text/ascii.hpp"

#include <boost/asio/ip/address.hpp>
#include <boost/url/encode.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/pct_string_view.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>

#include <stdexcept>

namespace reprise::http {

std::string origin::authority(bool always_port) const {
    const std::string name = text::contains(host, ":") ? text::concat("[", host, "]") : host;
    return !always_port && port == (tls ? "443" : "80") ? name : text::concat(name, ":", port);
}

std::string origin::to_string() const {
    return text::concat(tls ? "https://" : "http://", authority());
}

bool origin::is_loopback() const {
    boost::system::error_code no_address;
    const auto address = boost::asio::ip::make_address(host, no_address);
    // Ollama's users often name their server by the address that it listens on, 0.0.0.0.
    return no_address ? host == "localhost" : address.is_loopback() || address.is_unspecified();
}

url parse_url(std::string_view text, std::string_view what) {
    const auto parsed = boost::urls::parse_uri(text::trim(text));
    const std::string scheme = parsed ? text::lower(parsed->scheme()) : "";
    if (!text::is_one_of(scheme, {"http", "https"}) || parsed->encoded_host().empty() ||
        text::contains(parsed->encoded_host(), "%") ||
        (!parsed->port().empty() && parsed->port_number() == 0)) {
        throw std::invalid_argument(
            text::concat(what, " must be a URL such as https://host[:port]/path"));
    }
    url result;
    result.origin.tls = scheme == "https";
    result.origin.host = text::lower(parsed->host_address());
    const char* usual_port = result.origin.tls ? "443" : "80";
    result.origin.port =
        parsed->port().empty() ? usual_port : std::to_string(parsed->port_number());
    result.path = std::string_view(parsed->encoded_path());
    result.path.erase(result.path.find_last_not_of('/') + 1);
    result.query = std::string_view(parsed->encoded_query());
    result.credentials =
        parsed->has_userinfo() ? text::concat(parsed->user(), ":", parsed->password()) : "";
    return result;
}

std::string percent_encode(std::string_view text) {
    return boost::urls::encode(text, boost::urls::unreserved_chars);
}

std::string percent_decode(std::string_view text) {
    const auto encoded = boost::urls::make_pct_string_view(text);
    return encoded ? encoded->decode() : std::string(text);
}

} // namespace reprise::http
