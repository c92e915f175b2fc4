// SPDX-License-Identifier: BSL-1.0

#include "validate/schema/uri_reference.hpp"

#include "text/ascii.hpp"

#include <boost/url/encode.hpp>
#include <boost/url/grammar/charset.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/pct_string_view.hpp>
#include <boost/url/rfc/pchars.hpp>
#include <boost/url/url.hpp>

namespace reprise::detail {

std::optional<resolved_uri> resolve_uri(std::string_view base, std::string_view reference) {
    namespace urls = boost::urls;
    const auto hash = std::min(reference.find('#'), reference.size());
    const auto written = reference.substr(std::min(hash + 1, reference.size()));
    const auto encoded = urls::make_pct_string_view(written);
    resolved_uri resolved{std::string(base), encoded ? encoded->decode() : std::string(written)};
    if (hash == 0) {
        return resolved;
    }
    // People write file names as they are, with spaces and accents.
    const std::string location = text::replace_all(
        urls::encode(reference.substr(0, hash), urls::pchars + urls::grammar::lut_chars("/?[]")),
        "%25", "%");
    const auto from = urls::parse_uri(base);
    const auto to = urls::parse_uri_reference(location);
    urls::url target;
    if (!from || !to || (!to->has_scheme() && !urls::resolve(*from, *to, target))) {
        return std::nullopt;
    }
    resolved.document = to->has_scheme() ? location : std::string(target.buffer());
    return resolved;
}

std::string file_uri(const std::filesystem::path& file) {
    namespace urls = boost::urls;
    return "file://" +
           urls::encode(std::filesystem::absolute(file).lexically_normal().generic_string(),
                        urls::pchars + urls::grammar::lut_chars("/"));
}

std::optional<std::filesystem::path> file_of_uri(std::string_view uri) {
    const auto parsed = boost::urls::parse_uri(uri);
    if (!parsed || parsed->scheme() != "file" || !parsed->encoded_host().empty()) {
        return std::nullopt;
    }
    return parsed->path();
}

} // namespace reprise::detail
