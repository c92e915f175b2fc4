// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "http/message.hpp"
#include "text/secret.hpp"

#include <reprise/json_text.hpp>

#include <map>

/// The fields and headers that a user adds to a request.
namespace reprise::detail {

using header_map = std::map<std::string, std::string>;

/// Refuses those that would break the request, or replace what it asks.
std::optional<failure> flaw_in_additions(const json::object& extra, const header_map& headers);

/// Objects are merged, a null removes its field, `tools` are added, and all else replaces it.
void merge_extra(const json::object& extra, json::object& body);

/// Each replaces any of its name.
void merge_headers(const header_map& added, http::headers& head);

/// `known`, and the keys in those headers whose names say that they hold one.
secret with_keys_of(const header_map& headers, secret known);

} // namespace reprise::detail
