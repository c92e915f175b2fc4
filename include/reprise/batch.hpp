// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch/ask_batch.hpp>
#include <reprise/batch/memory_ledger.hpp>
#include <reprise/batch/open_batches.hpp>
#include <reprise/batch/recover_batch.hpp>
#include <reprise/batch/recovery.hpp>
#include <reprise/llm/batch_api.hpp>
