// SPDX-License-Identifier: BSL-1.0

#include "store/sqlite/sqlite_connection.hpp"

#include <reprise/store/records.hpp>

#include "text/ascii.hpp"

#include <sqlite3.h>

namespace reprise::detail {

class sqlite_connection::rows final : public sql_rows {
public:
    rows(const sqlite_connection& connection, sqlite3_stmt* statement) noexcept
        : connection_(&connection), statement_(statement) {}
    ~rows() override { sqlite3_reset(statement_); }

    bool next() override {
        const int status = sqlite3_step(statement_);
        if (status != SQLITE_ROW && status != SQLITE_DONE) {
            connection_->fail();
        }
        return status == SQLITE_ROW;
    }

    std::int64_t integer(int column) const override {
        return sqlite3_column_int64(statement_, column);
    }

    std::string text(int column) const override {
        const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(statement_, column));
        const auto size = static_cast<std::size_t>(sqlite3_column_bytes(statement_, column));
        return size == 0 ? std::string() : std::string(bytes, size);
    }

private:
    const sqlite_connection* connection_;
    sqlite3_stmt* statement_;
};

sqlite_connection::sqlite_connection(const std::filesystem::path& file)
    : file_(file), connection_(nullptr, sqlite3_close_v2) {
    constexpr int patience_ms = 120'000;
    sqlite3* opened = nullptr;
    const int status =
        sqlite3_open_v2(file_.c_str(), &opened,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
    connection_.reset(opened);
    if (status != SQLITE_OK) {
        fail();
    }
    sqlite3_busy_timeout(opened, patience_ms);
}

sqlite_connection::~sqlite_connection() {
    for (const auto& entry : statements_) {
        sqlite3_finalize(entry.second);
    }
}

void sqlite_connection::run_script(const char* sql) {
    if (sqlite3_exec(connection_.get(), sql, nullptr, nullptr, nullptr) != SQLITE_OK) {
        fail();
    }
}

void sqlite_connection::use_write_ahead_log() {
    // The switch upgrades a lock, and for that SQLite does not call its busy handler.
    constexpr const char* sql = "PRAGMA journal_mode = WAL";
    for (int waited_ms = 0; waited_ms < 10'000 && sqlite3_exec(connection_.get(), sql, nullptr,
                                                               nullptr, nullptr) == SQLITE_BUSY;) {
        waited_ms += sqlite3_sleep(5);
    }
    run_script(sql);
}

void sqlite_connection::roll_back() noexcept {
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

std::unique_ptr<sql_rows> sqlite_connection::execute(const char* sql,
                                                     std::span<const sql_value> values) {
    sqlite3_stmt* prepared = statement(sql);
    int position = 0;
    for (const auto& value : values) {
        const char* bytes = value.bytes.empty() ? "" : value.bytes.data();
        // NOLINTNEXTLINE(performance-no-int-to-ptr): that is how SQLite spells "copy it".
        const auto copy = SQLITE_TRANSIENT;
        ++position;
        if ((value.is_integer ? sqlite3_bind_int64(prepared, position, value.integer)
                              : sqlite3_bind_text64(prepared, position, bytes, value.bytes.size(),
                                                    copy, SQLITE_UTF8)) != SQLITE_OK) {
            fail();
        }
    }
    return std::make_unique<rows>(*this, prepared);
}

sqlite3_stmt* sqlite_connection::statement(const char* sql) {
    sqlite3_stmt*& kept = statements_[sql];
    // To SQLite `$2` is a name, numbered by where it first stands, and `?2` is a position.
    if (kept == nullptr &&
        sqlite3_prepare_v3(connection_.get(), text::replace_all(sql, "$", "?").c_str(), -1,
                           SQLITE_PREPARE_PERSISTENT, &kept, nullptr) != SQLITE_OK) {
        fail();
    }
    return kept;
}

std::int64_t sqlite_connection::last_row() const {
    return sqlite3_last_insert_rowid(connection_.get());
}

void sqlite_connection::fail() const {
    const int code = sqlite3_errcode(connection_.get());
    const int cause = code == SQLITE_IOERR || code == SQLITE_CANTOPEN
                          ? sqlite3_system_errno(connection_.get())
                          : 0;
    throw store_error(text::concat(
        "cannot use the store ", file_, ": ", sqlite3_errmsg(connection_.get()),
        cause != 0 ? text::concat(" (", std::generic_category().message(cause), ")") : ""));
}

} // namespace reprise::detail
