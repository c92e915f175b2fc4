// SPDX-License-Identifier: BSL-1.0

#include "commands.hpp"
namespace runner {
int batch_command(const invocation&) {
    return 2;
}
} // namespace runner
