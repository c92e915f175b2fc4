// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/trace/trace_sink.hpp>

#include <filesystem>
#include <iosfwd>
#include <memory>

namespace reprise {
namespace detail {
class line_writer;
}

/// Writes one line of JSON for each event. Thread-safe.
///
/// A thread of its own does the writing, so a slow disk does not hold up the executor unless 64 MiB
/// are waiting. The destructor writes what is left.
class json_lines_sink final : public trace_sink {
public:
    /// Borrows `out`, which must outlive the sink and be left alone until `flush` returns.
    explicit json_lines_sink(std::ostream& out);

    /// Appends to a file. Throws `std::system_error` if it cannot be opened.
    explicit json_lines_sink(const std::filesystem::path& file);

    ~json_lines_sink() override;

    void write(const trace_event& event) override;

    /// Blocks until the events so far are written. Returns false if any could not be.
    bool flush();

private:
    std::unique_ptr<std::ostream> file_;
    std::unique_ptr<detail::line_writer> writer_;
};

} // namespace reprise
