// SPDX-License-Identifier: BSL-1.0

#pragma once

#include "store/sql/sql_connection.hpp"
#include "store/store_backend.hpp"

#include <functional>
#include <unordered_map>

struct pg_conn;
struct pg_result;

namespace reprise::detail {

/// The connection is gone, the server is read-only, or the transaction lost a deadlock: the same
/// may work on a new connection.
class transient_store_error : public store_error {
public:
    using store_error::store_error;
};

/// A libpq connection, in the schema `reprise`. Text goes both ways as `bytea`.
class postgres_connection final : public sql_connection {
public:
    /// `name` stands for `url` in messages. It does not connect yet.
    postgres_connection(std::string url, std::string name);

    void open();

    /// The same, but first it throws `usage_error` for a pooler that shares sessions among clients.
    void open_own_session();

    void close() noexcept;
    bool is_open() const noexcept { return connection_ != nullptr; }

    void run_script(const char* sql) override;
    const std::string& name() const noexcept override { return name_; }

    /// Appends a row to what `copy` takes.
    static void append_row(std::string& rows, std::initializer_list<sql_value> values);

    /// Runs a `COPY ... FROM STDIN (FORMAT binary)`.
    void copy(const char* sql, std::string_view rows);

    int socket() const noexcept;

    /// The payloads of the notifications that have come. It does not wait.
    std::vector<std::string> take_notifications();

private:
    using result = std::unique_ptr<pg_result, void (*)(pg_result*)>;
    class rows;

    std::unique_ptr<sql_rows> execute(const char* sql, std::span<const sql_value> values) override;
    void connect();
    std::string backend_process();
    result checked(pg_result* given);
    [[noreturn]] void fail(const pg_result* failed = nullptr);

    std::string url_;
    std::string name_;
    bool must_write_ = false; ///< Then a read-only server among the URL's hosts is passed over.
    std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;
    std::unordered_map<const char*, std::string> statements_;
};

/// Runs `work`, and after a `transient_store_error` runs it again through the retry loop, for up to
/// ten minutes. It blocks. What ends it is thrown as it came.
void retry_while_transient(const std::function<void()>& work, duration longest_delay,
                           const write_context& context);

} // namespace reprise::detail
