// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>

namespace reprise {

/// A file that a job's results are written to as a table: `.csv`, `.tsv` or `.xlsx`.
///
/// Its columns are the items' fields, the outputs' fields, `status` and `error`. No text becomes a
/// formula. doc/reference/command-line.md has the rules.
class result_table {
public:
    /// Throws `usage_error` for another extension, and for a folder that cannot be written to.
    explicit result_table(std::filesystem::path file);

    /// Writes the ended items in input order, and replaces the file only once that has worked.
    /// Returns a line for the user about what did not fit, which is mostly empty. It blocks, and
    /// throws what the store does, or `std::runtime_error` with the cause.
    std::string write(const job_store& store, const std::string& job_id) const;

private:
    std::filesystem::path file_;
};

} // namespace reprise
