// SPDX-License-Identifier: BSL-1.0

#include "config/node.hpp"

#include "text/ascii.hpp"

namespace reprise::config {
namespace {

/// Keys of the systems whose retry vocabularies we read, for things that we do not do.
bool is_foreign_key(std::string_view key) {
    return text::is_one_of(key,
                           {"merge",          "commit_required", "context_scope", "capture",
                            "capture_output", "capture_format",  "when",          "foreach",
                            "goal_seek",      "write_file",      "analyze",       "filter",
                            "sort_by",        "distinct",        "secrets",       "env_files",
                            "profiles",       "on_success",      "on_exit_code",  "working_dir",
                            "auto_commit",    "guard",           "dependencies"});
}

} // namespace

std::shared_ptr<const text::document_origin> workflow_origin(const std::string& file) {
    return std::make_shared<text::document_origin>(text::document_origin{file, is_foreign_key});
}

} // namespace reprise::config
