// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>
#include <reprise/retry/failure.hpp>

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace reprise {
namespace detail {
struct access;
struct schema_graph;
} // namespace detail

/// The drafts of JSON Schema that are read.
enum class schema_draft : std::uint8_t {
    draft_7, ///< And draft 6.
    draft_2020_12,
    draft_4,
    draft_2019_09,
};

/// Where a schema's `$ref`s lead. The network is never used.
class schema_options {
public:
    /// Draft 2020-12, with no other documents.
    schema_options();

    /// For a schema without `$schema`.
    schema_draft default_draft = schema_draft::draft_2020_12;

    /// Whether a string must have the `format` that is named, where that is a known one. If
    /// unset, it must in an answer that a `validator` judges, and need not in `violations`.
    std::optional<bool> assert_format;
    /// Documents by their absolute URI.
    std::map<std::string, json::value> documents;

    /// The file that the schema came from. If set, a `$ref` may name other local files.
    std::filesystem::path location;

    /// Reads such a file, and throws if it cannot. The default reads UTF-8 JSON of up to 16 MiB.
    std::function<json::value(const std::filesystem::path&)> read_file;
};

/// A JSON Schema of a draft from 4 to 2020-12, or of OpenAPI 3.0, ready to check values.
/// Cheap to copy, and thread-safe.
class json_schema {
public:
    /// At most this many violations are listed.
    static constexpr std::size_t max_violations = 20;

    /// Throws `std::invalid_argument` for a malformed keyword, a bad pattern, a `$ref` that leads
    /// nowhere, and one that loops without entering the value. It may read files.
    explicit json_schema(json::value schema, const schema_options& options = {});

    /// Reads a schema, whose `$ref`s may name files beside it.
    static json_schema from_file(const std::filesystem::path& file, schema_options options = {});

    /// Empty if `value` is valid. A check that would take too long counts as a violation.
    std::vector<violation> violations(const json::value& value) const;

    /// The schema as it was given.
    const json::value& document() const noexcept;

private:
    friend struct detail::access;

    std::shared_ptr<const detail::schema_graph> graph_;
};

} // namespace reprise
