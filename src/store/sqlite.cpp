// SPDX-License-Identifier: BSL-1.0

#include "store/sqlite.hpp"

#include <reprise/store/records.hpp>

#include "text/ascii.hpp"

#include <sqlite3.h>

#include <system_error>
#include <utility>

namespace reprise::detail {

sqlite_query::sqlite_query(sqlite_query&& other) noexcept
    : database_(other.database_), statement_(std::exchange(other.statement_, nullptr)) {}

sqlite_query::~sqlite_query() {
    sqlite3_reset(statement_);
}

void sqlite_query::bind(int position, std::int64_t number) {
    if (sqlite3_bind_int64(statement_, position, number) != SQLITE_OK) {
        database_->fail();
    }
}

void sqlite_query::bind(int position, std::string_view text) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): that is how SQLite spells "copy it".
    if (sqlite3_bind_text64(statement_, position, text.empty() ? "" : text.data(), text.size(),
                            SQLITE_TRANSIENT, SQLITE_UTF8) != SQLITE_OK) {
        database_->fail();
    }
}

bool sqlite_query::next() {
    const int status = sqlite3_step(statement_);
    if (status != SQLITE_ROW && status != SQLITE_DONE) {
        database_->fail();
    }
    return status == SQLITE_ROW;
}

std::int64_t sqlite_query::integer(int column) const {
    return sqlite3_column_int64(statement_, column);
}

std::string_view sqlite_query::text(int column) const {
    const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(statement_, column));
    return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
}

sqlite_database::sqlite_database(std::filesystem::path file)
    : file_(std::move(file)), connection_(nullptr, sqlite3_close_v2) {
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

sqlite_database::~sqlite_database() {
    for (const auto& entry : statements_) {
        sqlite3_finalize(entry.second);
    }
}

void sqlite_database::run_script(const char* sql) {
    if (sqlite3_exec(connection_.get(), sql, nullptr, nullptr, nullptr) != SQLITE_OK) {
        fail();
    }
}

void sqlite_database::use_write_ahead_log() {
    // The switch upgrades a lock, and for that SQLite does not call its busy handler.
    constexpr const char* sql = "PRAGMA journal_mode = WAL";
    for (int waited_ms = 0; waited_ms < 10'000 && sqlite3_exec(connection_.get(), sql, nullptr,
                                                               nullptr, nullptr) == SQLITE_BUSY;) {
        waited_ms += sqlite3_sleep(5);
    }
    run_script(sql);
}

sqlite3_stmt* sqlite_database::statement(const char* sql) {
    sqlite3_stmt*& kept = statements_[sql];
    if (kept == nullptr && sqlite3_prepare_v3(connection_.get(), sql, -1, SQLITE_PREPARE_PERSISTENT,
                                              &kept, nullptr) != SQLITE_OK) {
        fail();
    }
    return kept;
}

std::int64_t sqlite_database::last_row() const {
    return sqlite3_last_insert_rowid(connection_.get());
}

void sqlite_database::fail() const {
    const int code = sqlite3_errcode(connection_.get());
    const int cause = code == SQLITE_IOERR || code == SQLITE_CANTOPEN
                          ? sqlite3_system_errno(connection_.get())
                          : 0;
    throw store_error(text::concat(
        "cannot use the store ", file_.string(), ": ", sqlite3_errmsg(connection_.get()),
        cause != 0 ? text::concat(" (", std::generic_category().message(cause), ")") : ""));
}

} // namespace reprise::detail
