// SPDX-License-Identifier: BSL-1.0

#include <reprise/steps/shell_step.hpp>

#include "config/step_kinds.hpp"

namespace reprise::config {

step read_shell_step(const step_draft& draft, build_context& build) {
    return shell_step(build.scope, draft.name, draft.body.as_name(), draft.validate, draft.policy);
}

} // namespace reprise::config
