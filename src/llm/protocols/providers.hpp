// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/model_client.hpp>

#include "llm/protocols/protocol.hpp"

namespace reprise::detail {

/// The providers' names, as they start the name of a model.
std::vector<std::string_view> provider_names();

/// The variables that may hold a provider's key.
std::vector<std::string> key_variables();

/// The variable that may hold the provider's address; empty if it has none.
std::string base_variable_of(std::string_view provider_name);

/// The URL that this value of that variable stands for.
std::string base_url_from(std::string_view provider_name, std::string_view value);

std::string in_the_clear_message(const http::origin& there);

/// For a check, which needs no key. Throws `std::invalid_argument` if a key would travel in the
/// clear. Returns a line for the user if the usual key is set, and will not be sent.
std::string check_key_route(std::string_view model_name, const model_options& options,
                            const environment& variables);

/// The provider of `PROVIDER/MODEL`. Throws `std::invalid_argument` if it is no such name.
std::string_view provider_of(std::string_view model_name);

/// Finds the URL and the key, as the provider's own SDK would, except that the usual key goes to
/// no `base_url` of another origin. Throws `std::invalid_argument`.
endpoint find_endpoint(std::string_view model_name, const model_options& options,
                       const environment& variables);

/// The same without a key or an address, to ask what the model's protocol takes.
endpoint unreached_endpoint(std::string_view model_name, model_options options);

} // namespace reprise::detail
