// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/json_text.hpp>

#include <filesystem>
#include <memory>
#include <span>

namespace reprise::detail {

/// Writes rows of cells, and throws `std::runtime_error` with the cause. No text becomes a formula.
class table_writer {
public:
    virtual ~table_writer() = default;

    /// The first is the header. A null pointer or value is an empty cell, and a list or an object
    /// is written as JSON.
    virtual void add_row(std::span<const json::value* const> cells) = 0;
    /// Returns a line for the user about what did not fit; mostly empty.
    virtual std::string finish() = 0;
};

using table_opener = std::unique_ptr<table_writer> (*)(const std::filesystem::path&);

std::unique_ptr<table_writer> write_workbook(const std::filesystem::path& file);

/// The writer for the extension of `name`. Throws `usage_error` if there is none.
table_opener table_opener_for(const std::filesystem::path& name);

} // namespace reprise::detail
