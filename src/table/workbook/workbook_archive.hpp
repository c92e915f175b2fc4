// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "table/row_readers.hpp"

#include <cstdint>

struct zip;

namespace reprise::detail {

/// An element as it opens. It lives only for the call, and its names lack their namespaces.
struct xml_element {
    std::string_view name;
    const char** attributes = nullptr;

    /// Empty if it is absent.
    std::string_view operator[](std::string_view attribute) const;
};

/// Gets a document as it is read, and may throw.
struct xml_handlers {
    std::function<void(const xml_element&)> on_open;
    std::function<void(std::string_view)> on_text = nullptr;
    std::function<void(std::string_view)> on_close = nullptr;
};

/// One XML part of an archive, read a block at a time.
class xml_part {
public:
    virtual ~xml_part() = default;
    /// False once the part has ended.
    virtual bool read_more() = 0;
};

/// The zip file that a workbook is. It refuses one that would unpack past the limit.
class workbook_archive {
public:
    workbook_archive(const std::filesystem::path& file, const row_origin& origin);

    bool has(const std::string& part) const;
    /// This archive must outlive the result.
    std::unique_ptr<xml_part> open(const std::string& part, xml_handlers handlers);
    void read(const std::string& part, xml_handlers handlers);
    /// Counts what is made of the parts, as a shared string is each time that it is used.
    void count_made(std::uint64_t bytes);

private:
    const row_origin* origin_;
    std::unique_ptr<zip, void (*)(zip*)> zip_;
    std::uint64_t most_ = 0;
    std::uint64_t declared_ = 0;
    std::uint64_t made_ = 0;
};

} // namespace reprise::detail
