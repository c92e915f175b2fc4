// SPDX-License-Identifier: BSL-1.0

#include "http/proxy.hpp"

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

std::string variable_for(const origin& target, const environment& variables) {
    // Under CGI, a client's header `Proxy` arrives as HTTP_PROXY.
    const bool is_trusted = target.tls || variables("REQUEST_METHOD").empty();
    const std::string own = target.tls ? "HTTPS_PROXY" : "HTTP_PROXY";
    return is_trusted && !text::trim(either_case(variables, own)).empty() ? own : "ALL_PROXY";
}

} // namespace

std::optional<url> proxy_for(const origin& target, const environment& variables) {
    const std::string name = variable_for(target, variables);
    const std::string setting(text::trim(either_case(variables, name)));
    const std::string exempt =
        text::replace_all(text::lower(either_case(variables, "NO_PROXY")), " ", ",");
    if (setting.empty() || std::ranges::any_of(text::split(exempt, ','), [&](auto entry) {
            return is_exempt(target, entry);
        })) {
        return std::nullopt;
    }
    const std::string address = text::contains(setting, "://") ? setting : "http://" + setting;
    if (!text::lower(address).starts_with("http://")) {
        if (target.is_loopback()) {
            return std::nullopt;
        }
        throw std::invalid_argument(text::concat(
            name,
            " must start with http://, since SOCKS and TLS to a proxy are unsupported; to "
            "connect without it, put ",
            target.host, " in NO_PROXY"));
    }
    url proxy = parse_url(address, name);
    return target.is_loopback() && !proxy.origin.is_loopback() ? std::nullopt
                                                               : std::optional(std::move(proxy));
}

} // namespace reprise::http
