// SPDX-License-Identifier: BSL-1.0

#pragma once

namespace boost {
namespace asio {}
namespace json {}
} // namespace boost

namespace reprise {

namespace asio = boost::asio;
namespace json = boost::json;

} // namespace reprise
