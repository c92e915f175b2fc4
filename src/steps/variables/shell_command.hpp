// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "steps/step_runtime.hpp"
#include "steps/variables/variables.hpp"

namespace reprise::detail {

/// A shell script whose variables reach it through the environment.
class shell_command {
public:
    /// Throws `std::invalid_argument`.
    shell_command(std::string_view script, const step_scope& scope);

    /// Any exit status is a success here.
    asio::awaitable<outcome<process_result>> run(step_context& context, std::string input = {},
                                                 bool shows_output = true) const;

    const std::vector<variable>& variables() const noexcept { return variables_; }

private:
    std::shared_ptr<const step_runtime> runtime_;
    std::string script_;
    std::vector<variable> variables_;
};

} // namespace reprise::detail
