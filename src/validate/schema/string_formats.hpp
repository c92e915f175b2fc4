// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <string_view>

/// JSON Schema's `format`. It is as lenient as the generators of schemas are.
namespace reprise::detail {

/// The form that is wanted, in words for a model; empty if `given` has it, or it is not known.
std::string_view unmet_format(std::string_view format, std::string_view given);

} // namespace reprise::detail
