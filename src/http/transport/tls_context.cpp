// SPDX-License-Identifier: BSL-1.0

#include "http/connection.hpp"

#include <boost/asio/ssl/context.hpp>

namespace reprise::http {

std::shared_ptr<asio::ssl::context> make_tls_context(const network_options& options) {
    auto context = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_client);
    SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
    context->set_verify_mode(asio::ssl::verify_peer);
    const std::string file =
        options.ca_file.empty() ? options.variables("SSL_CERT_FILE") : options.ca_file;
    if (file.empty()) {
        context->set_default_verify_paths();
        return context;
    }
    if (SSL_CTX_load_verify_locations(context->native_handle(), file.c_str(), nullptr) != 1) {
        ERR_clear_error();
        throw std::invalid_argument(
            text::concat(options.ca_file.empty() ? "SSL_CERT_FILE" : "ca_file", " names ", file,
                         ", which is not a readable file of PEM certificates"));
    }
    return context;
}

} // namespace reprise::http
