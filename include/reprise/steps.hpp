// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/agent_step.hpp>
#include <reprise/steps/completion_check.hpp>
#include <reprise/steps/corrections.hpp>
#include <reprise/steps/env_file.hpp>
#include <reprise/steps/fallbacks.hpp>
#include <reprise/steps/file_draft.hpp>
#include <reprise/steps/input_file.hpp>
#include <reprise/steps/llm_step.hpp>
#include <reprise/steps/result_table.hpp>
#include <reprise/steps/sampling.hpp>
#include <reprise/steps/scoring.hpp>
#include <reprise/steps/shell_step.hpp>
#include <reprise/steps/task_graph.hpp>
#include <reprise/steps/worktrees.hpp>
#include <reprise/steps/write_file_step.hpp>
#include <reprise/steps/written_files.hpp>
#include <reprise/workflow/run_job.hpp>
