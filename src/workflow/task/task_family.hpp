// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/store_backend.hpp"

namespace reprise::detail {

/// A new task of a graph, from `{"kind", "value"}`.
task_record graph_task(json::value item);

bool is_finally(const task_record& task);

/// Adds the tasks that `task` spawned, and the `finally` of each task whose last descendant this
/// was.
void end_in_graph(store_backend& store, const task_record& task,
                  std::span<const json::value> spawned, bool has_finally);

} // namespace reprise::detail
