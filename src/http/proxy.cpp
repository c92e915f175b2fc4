// SPDX-License-Identifier: BSL-1.0

#include "http/proxy.hpp"

#include "http/base64.hpp"
#include "text/ascii.hpp"

#include <boost/asio/ip/address.hpp>
#include <boost/asio/ip/network_v4.hpp>
#include <boost/asio/ip/network_v6.hpp>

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
    boost::system::error_code bad;
    const auto is_in = [&](const auto& network, const auto& address) {
        using network_type = std::decay_t<decltype(network)>;
        return !bad &&
               network_type(address, network.prefix_length()).canonical() == network.canonical();
    };
    const auto address = ip::make_address(host, bad);
    if (bad) {
        return false;
    }
    return address.is_v4() ? is_in(ip::make_network_v4(std::string(block), bad), address.to_v4())
                           : is_in(ip::make_network_v6(std::string(block), bad), address.to_v6());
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
