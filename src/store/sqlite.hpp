// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>

struct sqlite3;
struct sqlite3_stmt;

namespace reprise::detail {

class sqlite_database;

/// One use of a prepared statement.
class sqlite_query {
public:
    sqlite_query(const sqlite_database& database, sqlite3_stmt* statement) noexcept
        : database_(&database), statement_(statement) {}
    sqlite_query(sqlite_query&& other) noexcept;
    ~sqlite_query();

    void bind(int position, std::int64_t number);
    void bind(int position, std::string_view text);

    /// Moves to the next row, if there is one.
    bool next();

    std::int64_t integer(int column) const;

    /// Valid until `next`.
    std::string_view text(int column) const;

private:
    const sqlite_database* database_;
    sqlite3_stmt* statement_;
};

/// A connection that keeps its statements. Values are always bound, never written into SQL.
class sqlite_database {
public:
    explicit sqlite_database(std::filesystem::path file);
    ~sqlite_database();

    /// Runs statements that have no parameters.
    void run_script(const char* sql);

    /// Binds `values` to `?1`, `?2` and so on. `sql` must be a literal, since it keys the cache.
    template <class... Values>
    sqlite_query query(const char* sql, const Values&... values) {
        sqlite_query prepared(*this, statement(sql));
        [[maybe_unused]] int position = 0;
        (prepared.bind(++position, bindable(values)), ...);
        return prepared;
    }

    /// Runs a statement, and returns the first column of its first row, or zero.
    template <class... Values>
    std::int64_t run(const char* sql, const Values&... values) {
        auto rows = query(sql, values...);
        return rows.next() ? rows.integer(0) : 0;
    }

    /// Asks for WAL mode, waiting for another process that does the same.
    void use_write_ahead_log();

    std::int64_t last_row() const;
    const std::filesystem::path& file() const noexcept { return file_; }

    /// Throws `store_error` with the connection's last error.
    [[noreturn]] void fail() const;

private:
    template <class Value>
    static auto bindable(const Value& value) {
        if constexpr (std::is_convertible_v<Value, std::string_view>) {
            return std::string_view(value);
        } else {
            return static_cast<std::int64_t>(value);
        }
    }

    sqlite3_stmt* statement(const char* sql);

    std::filesystem::path file_;
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
    std::unordered_map<const char*, sqlite3_stmt*> statements_;
};

} // namespace reprise::detail
