// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/steps/input_file.hpp>

#include "table/row_file.hpp"

namespace reprise::detail {

/// `place`, which may be null, is told where each item stands before that is handed on.
row_options row_options_of(input_options options, std::shared_ptr<row_place> place);

/// As `input_file`.
item_source items_of(std::filesystem::path file, row_options options);

} // namespace reprise::detail
