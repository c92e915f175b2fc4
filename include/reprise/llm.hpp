// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/llm/ask.hpp>
#include <reprise/llm/backend.hpp>
#include <reprise/llm/model.hpp>
#include <reprise/llm/model_client.hpp>
#include <reprise/llm/tools.hpp>
#include <reprise/retry.hpp>
#include <reprise/validate.hpp>
