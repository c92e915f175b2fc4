// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "command_line.hpp"
#include "report/html.hpp"
#include "report/report_data.hpp"

namespace runner {

// In report_summary.cpp: about all the items.
html outcomes_section(const report_data& data);
html attempts_section(const report_data& data);
html cost_section(const report_data& data);
html causes_section(const report_data& data);

// In report_timeline.cpp.
html timeline_section(const report_data& data);

// In report_items.cpp: about those that are shown.
html dead_letters_section(const report_data& data, const invocation& asked);
html items_section(const report_data& data, const invocation& asked);
html item_link(const report_data& data, const shown_item& item);

} // namespace runner
