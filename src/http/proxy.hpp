// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/environment.hpp>

#include "http/url.hpp"

#include <optional>

namespace reprise::http {

/// The proxy that `HTTPS_PROXY` or `HTTP_PROXY`, else `ALL_PROXY`, and `NO_PROXY` choose, in either
/// letter case. A request for this machine uses only a proxy on this machine. Throws
/// `std::invalid_argument` if the proxy is not an `http://` URL.
std::optional<url> proxy_for(const origin& target, const environment& variables);

} // namespace reprise::http
