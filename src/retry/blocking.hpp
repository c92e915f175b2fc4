// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

namespace reprise::detail {

/// Whether no other request to that model would pass: a dead key, spent quota or an unknown model.
inline bool is_blocking(const failure& error) noexcept {
    return error.kind == failure_kind::auth || error.kind == failure_kind::quota ||
           error.scope == failure_scope::model;
}

inline bool is_cost_limit(const failure& error) noexcept {
    return error.type_name == "CostLimitError";
}

/// Whether the item lacked a field or a file, so that nothing was asked.
inline bool was_never_asked(const failure& error) noexcept {
    return error.type_name == "VariableError" || error.type_name == "AttachmentError";
}

} // namespace reprise::detail
