// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/batch.hpp>
#include <reprise/llm.hpp>
#include <reprise/phase.hpp>
#include <reprise/steps.hpp>
#include <reprise/store.hpp>
#include <reprise/workflow/amend_job.hpp>
#include <reprise/workflow/batch_step.hpp>
#include <reprise/workflow/job_batches.hpp>
#include <reprise/workflow/job_definition.hpp>
#include <reprise/workflow/removal.hpp>
#include <reprise/workflow/run_job.hpp>
#include <reprise/workflow/workflow_file.hpp>
