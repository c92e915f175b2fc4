// SPDX-License-Identifier: BSL-1.0

#include "validate/schema/string_formats.hpp"

#include <reprise/validate/pattern.hpp>

#include "text/ascii.hpp"

#include <boost/url/ipv4_address.hpp>
#include <boost/url/ipv6_address.hpp>

#include <array>
#include <chrono>

namespace reprise::detail {
namespace {

bool fits_whole(const pattern& form, std::string_view given) {
    return form.search(given) == match::yes;
}

pattern whole(std::string_view expression) {
    return pattern(text::concat("\\A(?:", expression, ")\\z"));
}

bool is_date(std::string_view given) {
    static const pattern form = whole(R"(\d{4}-\d\d-\d\d)");
    const auto part = [&](std::size_t at, std::size_t length) {
        return std::stoi(std::string(given.substr(at, length)));
    };
    return fits_whole(form, given) &&
           (std::chrono::year(part(0, 4)) / part(5, 2) / part(8, 2)).ok();
}

bool is_time(std::string_view given) {
    static const pattern form = whole(R"(([01]\d|2[0-3]):[0-5]\d(:([0-5]\d|60)(\.\d+)?)?)"
                                      R"(([Zz]|[+-]([01]\d|2[0-3])(:?[0-5]\d)?)?)");
    return fits_whole(form, given);
}

bool is_date_time(std::string_view given) {
    return given.size() > 11 && is_date(given.substr(0, 10)) &&
           text::contains("Tt ", given.substr(10, 1)) && is_time(given.substr(11));
}

bool is_duration(std::string_view given) {
    static const pattern form =
        whole(R"(-?P(?=.)(\d+Y)?(\d+M)?(\d+W)?(\d+D)?(T(?=.)(\d+H)?(\d+M)?(\d+([.,]\d+)?S)?)?)");
    return fits_whole(form, given);
}

bool is_host_name(std::string_view given) {
    static const pattern form = whole(R"(((?!-)[\p{L}\p{M}\d-]{1,63}+(?<!-))(\.(?1))*+\.?)");
    return given.size() <= 254 && fits_whole(form, given);
}

bool is_email(std::string_view given) {
    static const pattern mailbox =
        whole(R"(([\p{L}\p{M}\d!#$%&'*+/=?^_`{|}~-]++)(\.(?1))*+|"([^"\\\n]|\\.)*+")");
    const auto at = given.rfind('@');
    return at != std::string_view::npos && fits_whole(mailbox, given.substr(0, at)) &&
           !given.ends_with('.') && is_host_name(given.substr(at + 1));
}

bool is_uri(std::string_view given) {
    static const pattern form =
        whole(R"((?!(?i:https?):(?!//[^/?#]))[A-Za-z][A-Za-z\d+.-]*+:[^\x00-\x20\x7F<>"\\]++)");
    return fits_whole(form, given);
}

bool is_uuid(std::string_view given) {
    static const pattern form = whole(R"((?i)[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})");
    return fits_whole(form, given);
}

bool is_ipv4(std::string_view given) {
    return boost::urls::parse_ipv4_address(given).has_value();
}

bool is_ipv6(std::string_view given) {
    return boost::urls::parse_ipv6_address(given).has_value();
}

struct string_format {
    std::string_view name;
    bool (*fits)(std::string_view);
    std::string_view wanted;
};

constexpr std::array<string_format, 10> string_formats{{
    {"date", is_date, "a date that exists, as YYYY-MM-DD"},
    {"time", is_time, "a time of day, as HH:MM:SS"},
    {"date-time", is_date_time, "a date and time that exist, as YYYY-MM-DDTHH:MM:SSZ"},
    {"duration", is_duration, "an ISO 8601 duration, such as P3DT4H"},
    {"email", is_email, "an email address, such as name@example.com"},
    {"hostname", is_host_name, "a host name, such as www.example.com"},
    {"uri", is_uri, "a URI with its scheme, such as https://example.com/page"},
    {"uuid", is_uuid, "a UUID, such as 123e4567-e89b-42d3-a456-426614174000"},
    {"ipv4", is_ipv4, "an IPv4 address, such as 192.0.2.1"},
    {"ipv6", is_ipv6, "an IPv6 address, such as 2001:db8::1"},
}};

} // namespace

std::string_view unmet_format(std::string_view format, std::string_view given) {
    const auto* const found = std::ranges::find(string_formats, format, &string_format::name);
    return found == string_formats.end() || found->fits(given) ? "" : found->wanted;
}

} // namespace reprise::detail
