// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

namespace reprise::detail {

/// The code whose `error_type` this is, or `none`. A store keeps a code by that name.
failure_code code_of_error_type(std::string_view name) noexcept;

/// A failure with the kind, the scope and the permanence that `given` stands for.
failure failure_of_code(const boost::system::error_code& given, std::string message);
failure failure_of_code(const boost::system::error_code& given);

/// Whether no other request to that model would pass: a dead key, spent quota or an unknown model.
inline bool is_blocking(const failure& error) noexcept {
    return error.kind == failure_kind::auth || error.kind == failure_kind::quota ||
           error.scope == failure_scope::model;
}

/// Whether the next attempt is told of it. An unlikely answer breaks no rule, and the next model
/// must give its own.
inline bool is_fed_back(const failure& error) noexcept {
    return treatment_of(error.kind) == treatment::mend &&
           error.code != failure_code::low_probability;
}

/// A line for each of `failure::fields` that has a problem.
std::string problems_of_fields(const failure& error);

/// Whether the item lacked a field or a file, so that nothing was asked.
inline bool was_never_asked(const failure& error) noexcept {
    return error.code == failure_code::missing_variable ||
           error.code == failure_code::missing_field || error.code == failure_code::bad_attachment;
}

} // namespace reprise::detail
