// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/agents/usage_limit.hpp>
