// SPDX-License-Identifier: BSL-1.0

#include "http/proxy.hpp"

#include "text/ascii.hpp"

#include <boost/asio/ip/address.hpp>
#include <openssl/evp.h>

#include <stdexcept>

namespace reprise::http {
namespace {

std::string either_case(const environment& variables, const std::string& name) {
    const std::string lower = variables(text::lower(name));
    return lower.empty() ? variables(name) : lower;
}

/// Whether `host` is an address in a block such as `10.0.0.0/8`.
bool in_address_block(const std::string& host, std::string_view block) {
    namespace ip = boost::asio::ip;
    const auto slash = block.find('/');
    boost::system::error_code bad_host;
    boost::system::error_code bad_block;
    const auto address = ip::make_address(host, bad_host);
    const auto network = ip::make_address(std::string(block.substr(0, slash)), bad_block);
    const double bits = text::parse_number(block.substr(slash + 1)).value_or(-1);
    if (bad_host || bad_block || address.is_v4() != network.is_v4() || bits < 0 ||
        bits > (address.is_v4() ? 32 : 128)) {
        return false;
    }
    const auto bytes = [](const ip::address& one) {
        return (one.is_v4() ? ip::make_address_v6(ip::v4_mapped, one.to_v4()) : one.to_v6())
            .to_bytes();
    };
    const auto length = static_cast<std::size_t>(bits) + (address.is_v4() ? 96 : 0);
    for (std::size_t bit = 0; bit < length; ++bit) {
        if (((bytes(address)[bit / 8] ^ bytes(network)[bit / 8]) & (0x80U >> (bit % 8))) != 0) {
            return false;
        }
    }
    return true;
}

bool is_exempt(const origin& target, std::string_view entry) {
    if (text::contains(entry, "/")) {
        return in_address_block(target.host, entry);
    }
    if (entry == "*") {
        return true;
    }
    entry.remove_prefix(std::min(entry.find_first_not_of("*."), entry.size()));
    const std::string with_port = target.authority(true);
    const std::string bracketed = with_port.substr(0, with_port.rfind(':'));
    return !entry.empty() &&
           std::ranges::any_of(
               std::initializer_list<std::string_view>{target.host, with_port, bracketed},
               [&](std::string_view name) {
                   return name == entry || name.ends_with(text::concat(".", entry));
               });
}

std::string base64(std::string_view bytes) {
    std::string encoded((4 * ((bytes.size() + 2) / 3)) + 1, '\0');
    EVP_EncodeBlock(reinterpret_cast<unsigned char*>(encoded.data()),
                    reinterpret_cast<const unsigned char*>(bytes.data()),
                    static_cast<int>(bytes.size()));
    encoded.pop_back();
    return encoded;
}

} // namespace

std::optional<url> proxy_for(const origin& target, const environment& variables) {
    const std::string setting = either_case(variables, "HTTPS_PROXY");
    if (!target.tls || text::trim(setting).empty()) {
        return std::nullopt;
    }
    const std::string exempt =
        text::replace_all(text::lower(either_case(variables, "NO_PROXY")), " ", ",");
    if (std::ranges::any_of(text::split(exempt, ','),
                            [&](auto entry) { return is_exempt(target, entry); })) {
        return std::nullopt;
    }
    url proxy =
        parse_url(text::contains(setting, "://") ? setting : "http://" + setting, "HTTPS_PROXY");
    if (proxy.origin.tls) {
        throw std::invalid_argument(
            "HTTPS_PROXY must start with http://; TLS to the proxy itself is unsupported");
    }
    return proxy;
}

std::string basic_login(const url& proxy) {
    return "Basic " + base64(proxy.credentials);
}

} // namespace reprise::http
