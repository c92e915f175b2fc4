// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sql/sql_connection.hpp"

#include <filesystem>
#include <unordered_map>

struct sqlite3;
struct sqlite3_stmt;

namespace reprise::detail {

class sqlite_connection final : public sql_connection {
public:
    explicit sqlite_connection(const std::filesystem::path& file);
    ~sqlite_connection() override;

    void run_script(const char* sql) override;
    const std::string& name() const noexcept override { return file_; }

    /// Asks for WAL mode, waiting for another process that does the same.
    void use_write_ahead_log();

    /// Ends the transaction, unless an error has done so already.
    void roll_back() noexcept;

    std::int64_t last_row() const;

private:
    class rows;

    std::unique_ptr<sql_rows> execute(const char* sql, std::span<const sql_value> values) override;
    sqlite3_stmt* statement(const char* sql);

    /// Throws `store_error` with the connection's last error.
    [[noreturn]] void fail() const;

    std::string file_;
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
    std::unordered_map<const char*, sqlite3_stmt*> statements_;
};

} // namespace reprise::detail
