// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "http/url.hpp"

#include <optional>

namespace reprise::http {

/// The proxy that `HTTPS_PROXY` and `NO_PROXY`, in either letter case, choose for a TLS origin.
/// Throws `std::invalid_argument` if the proxy is not an `http://` URL.
std::optional<url> proxy_for(const origin& target, const environment& variables);

/// The value of `Proxy-Authorization` for the proxy's credentials.
std::string basic_login(const url& proxy);

} // namespace reprise::http
