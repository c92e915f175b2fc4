// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/retry/failure.hpp>

#include "llm/errors/error_facts.hpp"

namespace reprise::detail {

struct error_verdict {
    failure_kind kind;
    failure_scope scope = failure_scope::usual;
};

/// `is_page` says that the words are those of a web page, such as a firewall's, and not a
/// provider's.
error_verdict judge_error(const error_facts& facts, text::json_view error, bool is_page);

} // namespace reprise::detail
