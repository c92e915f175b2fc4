// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

namespace reprise::detail {

/// A parameter: any bytes, which it borrows, or an integer.
struct sql_value {
    template <class Value>
    sql_value(const Value& value) {
        if constexpr (std::is_convertible_v<Value, std::string_view>) {
            bytes = value;
        } else {
            is_integer = true;
            integer = static_cast<std::int64_t>(value);
        }
    }

    bool is_integer = false;
    std::int64_t integer = 0;
    std::string_view bytes;
};

/// The rows of one statement. NULL reads as zero, or as empty.
class sql_rows {
public:
    virtual ~sql_rows() = default;

    /// Moves to the next row, if there is one.
    virtual bool next() = 0;
    virtual std::int64_t integer(int column) const = 0;
    virtual std::string text(int column) const = 0;
};

/// A connection that keeps its statements. Values are always bound, never written into SQL.
/// It throws `store_error`.
class sql_connection {
public:
    virtual ~sql_connection() = default;

    /// Binds `values` to `$1`, `$2` and so on. `sql` must be a literal, since it keys the cache.
    template <class... Values>
    std::unique_ptr<sql_rows> query(const char* sql, const Values&... values) {
        return execute(sql, std::array<sql_value, sizeof...(values)>{sql_value(values)...});
    }

    /// Runs a statement, and returns the first column of its first row, or zero.
    template <class... Values>
    std::int64_t run(const char* sql, const Values&... values) {
        const auto rows = query(sql, values...);
        return rows->next() ? rows->integer(0) : 0;
    }

    /// Runs statements that have no parameters.
    virtual void run_script(const char* sql) = 0;

    /// For messages.
    virtual const std::string& name() const noexcept = 0;

private:
    virtual std::unique_ptr<sql_rows> execute(const char* sql,
                                              std::span<const sql_value> values) = 0;
};

} // namespace reprise::detail
