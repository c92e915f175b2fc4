// SPDX-License-Identifier: BSL-1.0

#include "store/postgres/postgres_connection.hpp"

#include <reprise/environment.hpp>

#include "text/ascii.hpp"
#include "text/utf8.hpp"

#include <libpq-fe.h>

namespace reprise::detail {
namespace {

constexpr Oid bytea_type = 17;
constexpr Oid bigint_type = 20;
constexpr std::string_view read_only_state = "25006"; // As a server is during a failover.

// Plans are made once, often before a new job's rows have statistics, so the planner is told to
// keep to the indexes. The keep-alives end the session, and free the locks, of a machine that is
// gone.
constexpr const char* session_settings =
    "SET search_path = reprise; SET default_transaction_isolation = 'read committed'; "
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; SET jit = off; "
    "SET plan_cache_mode = force_generic_plan; SET tcp_keepalives_idle = 10; "
    "SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3";

void append_big_endian(std::string& bytes, std::uint64_t number, unsigned size) {
    while (size-- > 0) {
        bytes += static_cast<char>(number >> (8 * size));
    }
}

/// libpq's messages run over several indented lines.
std::string on_one_line(std::string_view message) {
    std::vector<std::string_view> lines = text::split(text::trim(message), '\n');
    std::ranges::transform(lines, lines.begin(), text::trim);
    return text::printable(text::join(lines, " "));
}

bool is_transient_state(std::string_view state) {
    return state.starts_with("08") || state.starts_with("57P") || state == read_only_state ||
           text::is_one_of(state, {"40001", "40P01", "25P03"});
}

} // namespace

class postgres_connection::rows final : public sql_rows {
public:
    explicit rows(result all) : all_(std::move(all)) {}

    bool next() override { return ++row_ < PQntuples(all_.get()); }

    /// Booleans, and integers of any width that are not negative.
    std::int64_t integer(int column) const override {
        std::uint64_t number = 0;
        for (const char byte : field(column)) {
            number = number << 8U | static_cast<unsigned char>(byte);
        }
        return static_cast<std::int64_t>(number);
    }

    std::string text(int column) const override { return std::string(field(column)); }

private:
    std::string_view field(int column) const {
        return {PQgetvalue(all_.get(), row_, column),
                static_cast<std::size_t>(PQgetlength(all_.get(), row_, column))};
    }

    result all_;
    int row_ = -1;
};

postgres_connection::postgres_connection(std::string url, std::string name)
    : url_(std::move(url)), name_(std::move(name)), connection_(nullptr, PQfinish) {
    // libpq's own message would repeat the URL, with its password.
    PQconninfoOption* settings = PQconninfoParse(url_.c_str(), nullptr);
    if (settings == nullptr) {
        throw usage_error("libpq cannot read the store's URL; its form is "
                          "postgresql://USER:PASSWORD@HOST:PORT/DATABASE?SETTING=VALUE, with "
                          "special characters percent-encoded");
    }
    PQconninfoFree(settings);
}

void postgres_connection::open() {
    connect();
    run_script(session_settings);
}

void postgres_connection::open_own_session() {
    connect();
    // A pooler makes up the number that it gives its client. In transaction mode, a second client
    // then gets our session, or we get another.
    if (const std::string first = backend_process();
        first != std::to_string(PQbackendPID(connection_.get()))) {
        postgres_connection other(url_, name_);
        other.connect();
        other.run_script("BEGIN");
        const bool is_shared = other.backend_process() == first || backend_process() != first;
        other.run_script("ROLLBACK");
        if (is_shared) {
            close();
            throw usage_error(
                text::concat("the store ", name_,
                             " is behind a pooler in transaction mode, such as PgBouncer's "
                             "pool_mode = transaction; connect to the database itself, or to a "
                             "pool in session mode"));
        }
    }
    run_script(session_settings);
}

std::string postgres_connection::backend_process() {
    // It is not prepared, since that too would stay in a shared session.
    return PQgetvalue(checked(PQexec(connection_.get(), "SELECT pg_backend_pid()")).get(), 0, 0);
}

void postgres_connection::connect() {
    const bool has_timeout = !process_environment("PGCONNECT_TIMEOUT").empty();
    // The URL comes last, and so overrides the rest.
    const std::array<const char*, 9> keys{
        "fallback_application_name", "connect_timeout",  "keepalives_idle",
        "keepalives_interval",       "keepalives_count", "tcp_user_timeout",
        "target_session_attrs",      "dbname",           nullptr};
    const std::array<const char*, 9> values{
        "reprise", has_timeout ? "" : "10",         "10",         "5",    "3",
        "30000",   must_write_ ? "read-write" : "", url_.c_str(), nullptr};
    statements_.clear();
    connection_.reset(PQconnectdbParams(keys.data(), values.data(), 1));
    if (PQstatus(connection_.get()) != CONNECTION_OK) {
        fail();
    }
    PQsetNoticeProcessor(connection_.get(), [](void*, const char*) {}, nullptr);
}

void postgres_connection::close() noexcept {
    connection_.reset();
}

void postgres_connection::run_script(const char* sql) {
    checked(PQexec(connection_.get(), sql));
}

std::unique_ptr<sql_rows> postgres_connection::execute(const char* sql,
                                                       std::span<const sql_value> values) {
    std::string integers;
    integers.reserve(8 * values.size());
    std::vector<Oid> types;
    std::vector<const char*> starts;
    std::vector<int> lengths;
    for (const auto& value : values) {
        std::string_view bytes = value.bytes;
        if (value.is_integer) {
            append_big_endian(integers, static_cast<std::uint64_t>(value.integer), 8);
            bytes = std::string_view(integers).substr(integers.size() - 8);
        }
        if (bytes.size() >= std::size_t{1} << 30U) {
            throw store_error("cannot use the store " + name_ + ": a value is larger than 1 GB");
        }
        types.push_back(value.is_integer ? bigint_type : bytea_type);
        starts.push_back(bytes.empty() ? "" : bytes.data());
        lengths.push_back(static_cast<int>(bytes.size()));
    }
    const auto count = static_cast<int>(values.size());
    if (!statements_.contains(sql)) {
        std::string label = "s" + std::to_string(statements_.size());
        checked(PQprepare(connection_.get(), label.c_str(), sql, count, types.data()));
        statements_[sql] = std::move(label);
    }
    const std::vector<int> binary(values.size(), 1);
    return std::make_unique<rows>(
        checked(PQexecPrepared(connection_.get(), statements_[sql].c_str(), count, starts.data(),
                               lengths.data(), binary.data(), 1)));
}

void postgres_connection::append_row(std::string& rows, std::initializer_list<sql_value> values) {
    append_big_endian(rows, values.size(), 2);
    for (const auto& value : values) {
        append_big_endian(rows, value.is_integer ? 8 : value.bytes.size(), 4);
        append_big_endian(rows, static_cast<std::uint64_t>(value.integer),
                          value.is_integer ? 8 : 0);
        rows += value.bytes;
    }
}

void postgres_connection::copy(const char* sql, std::string_view rows) {
    using namespace std::string_view_literals;
    run_script(sql);
    for (const auto part : {"PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0"sv, rows, "\377\377"sv}) {
        if (PQputCopyData(connection_.get(), part.data(), static_cast<int>(part.size())) != 1) {
            fail();
        }
    }
    if (PQputCopyEnd(connection_.get(), nullptr) != 1) {
        fail();
    }
    pg_result* ending = PQgetResult(connection_.get());
    PQclear(PQgetResult(connection_.get())); // libpq is ready again only once it has given a null.
    checked(ending);
}

int postgres_connection::socket() const noexcept {
    return PQsocket(connection_.get());
}

std::vector<std::string> postgres_connection::take_notifications() {
    if (PQconsumeInput(connection_.get()) != 1) {
        fail();
    }
    std::vector<std::string> payloads;
    while (PGnotify* notice = PQnotifies(connection_.get())) {
        payloads.emplace_back(notice->extra);
        PQfreemem(notice);
    }
    return payloads;
}

postgres_connection::result postgres_connection::checked(pg_result* given) {
    result owned(given, PQclear);
    const auto status = PQresultStatus(given);
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK && status != PGRES_COPY_IN) {
        fail(given);
    }
    return owned;
}

void postgres_connection::fail(const pg_result* failed) {
    const char* state = PQresultErrorField(failed, PG_DIAG_SQLSTATE);
    const char* cause = PQresultErrorField(failed, PG_DIAG_MESSAGE_PRIMARY);
    const std::string message =
        text::concat("cannot use the store ", name_, ": ",
                     on_one_line(cause != nullptr ? cause : PQerrorMessage(connection_.get())));
    // An error without a state is libpq's own, about the connection.
    if (PQstatus(connection_.get()) != CONNECTION_OK || state == nullptr ||
        is_transient_state(state)) {
        must_write_ = must_write_ || (state != nullptr && state == read_only_state);
        close();
        throw transient_store_error(message);
    }
    throw store_error(message);
}

} // namespace reprise::detail
