// SPDX-License-Identifier: BSL-1.0

#pragma once

// A released name of this header.
#include <reprise/llm/batch_api.hpp>
