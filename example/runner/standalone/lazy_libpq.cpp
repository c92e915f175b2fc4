// SPDX-License-Identifier: BSL-1.0

// libpq needs twenty other libraries, and loading them took half of the runner's start-up. These
// stand-ins load it at the first call. If the store calls a function that is not here, the link
// fails.

#include <dlfcn.h>
#include <libpq-fe.h>

#include <stdexcept>

namespace {

void* find_in_libpq(const char* name) {
    static void* const library = ::dlopen("libpq.so.5", RTLD_NOW);
    void* const found = library != nullptr ? ::dlsym(library, name) : nullptr;
    if (found == nullptr) {
        throw std::runtime_error(
            "cannot load libpq.so.5; keep the package's bin and lib folders together");
    }
    return found;
}

} // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are lists in parentheses.
#define REPRISE_FORWARD(name, parameters, arguments)                                               \
    extern "C" auto name parameters->decltype(name arguments) {                                    \
        static auto* const real = reinterpret_cast<decltype(&(name))>(find_in_libpq(#name));       \
        return real arguments;                                                                     \
    }
// NOLINTEND(bugprone-macro-parentheses)

REPRISE_FORWARD(PQbackendPID, (const PGconn* conn), (conn))
REPRISE_FORWARD(PQclear, (PGresult * res), (res))
REPRISE_FORWARD(PQconnectdbParams,
                (const char* const* keywords, const char* const* values, int expand_dbname),
                (keywords, values, expand_dbname))
REPRISE_FORWARD(PQconninfoFree, (PQconninfoOption * connOptions), (connOptions))
REPRISE_FORWARD(PQconninfoParse, (const char* conninfo, char** errmsg), (conninfo, errmsg))
REPRISE_FORWARD(PQconsumeInput, (PGconn * conn), (conn))
REPRISE_FORWARD(PQerrorMessage, (const PGconn* conn), (conn))
REPRISE_FORWARD(PQexec, (PGconn * conn, const char* query), (conn, query))
REPRISE_FORWARD(PQexecPrepared,
                (PGconn * conn, const char* stmtName, int nParams, const char* const* paramValues,
                 const int* paramLengths, const int* paramFormats, int resultFormat),
                (conn, stmtName, nParams, paramValues, paramLengths, paramFormats, resultFormat))
REPRISE_FORWARD(PQfinish, (PGconn * conn), (conn))
REPRISE_FORWARD(PQfreemem, (void* ptr), (ptr))
REPRISE_FORWARD(PQgetResult, (PGconn * conn), (conn))
REPRISE_FORWARD(PQgetlength, (const PGresult* res, int tup_num, int field_num),
                (res, tup_num, field_num))
REPRISE_FORWARD(PQgetvalue, (const PGresult* res, int tup_num, int field_num),
                (res, tup_num, field_num))
REPRISE_FORWARD(PQnotifies, (PGconn * conn), (conn))
REPRISE_FORWARD(PQntuples, (const PGresult* res), (res))
REPRISE_FORWARD(PQprepare,
                (PGconn * conn, const char* stmtName, const char* query, int nParams,
                 const Oid* paramTypes),
                (conn, stmtName, query, nParams, paramTypes))
REPRISE_FORWARD(PQputCopyData, (PGconn * conn, const char* buffer, int nbytes),
                (conn, buffer, nbytes))
REPRISE_FORWARD(PQputCopyEnd, (PGconn * conn, const char* errormsg), (conn, errormsg))
REPRISE_FORWARD(PQresultErrorField, (const PGresult* res, int fieldcode), (res, fieldcode))
REPRISE_FORWARD(PQresultStatus, (const PGresult* res), (res))
REPRISE_FORWARD(PQsetNoticeProcessor, (PGconn * conn, PQnoticeProcessor proc, void* arg),
                (conn, proc, arg))
REPRISE_FORWARD(PQsocket, (const PGconn* conn), (conn))
REPRISE_FORWARD(PQstatus, (const PGconn* conn), (conn))
