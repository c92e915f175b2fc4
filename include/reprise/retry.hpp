// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/async_execute_with_retry.hpp>
#include <reprise/retry/execute_with_retry.hpp>
#include <reprise/retry/for_each.hpp>
#include <reprise/retry/http_status.hpp>
#include <reprise/retry/policy_json.hpp>
#include <reprise/retry/retry_state.hpp>
