// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "text/node.hpp"

namespace reprise::config {

using text::node;
using text::suggestion;
using text::words;
using text::operator+; // NOLINT(misc-unused-using-decls)

/// The origin of the nodes of a workflow file.
std::shared_ptr<const text::document_origin> workflow_origin(const std::string& file);

inline constexpr std::size_t max_document_depth = 64;

/// Both throw `usage_error`. JSON may have comments and trailing commas.
node parse_yaml(const std::string& source, const std::string& file);
node parse_json(const std::string& source, const std::string& file);

/// As JSON if it reads as that, or if the file's name says so; else as YAML.
node parse_document(const std::string& source, const std::string& file);

/// The same for a workflow or a task graph, whose JSON is JSON5.
node parse_workflow(const std::string& source, const std::string& file);

/// The value that an unquoted word stands for: null, a truth value, a number or itself.
json::value plain_scalar(const std::string& word);

} // namespace reprise::config
