// SPDX-License-Identifier: BSL-1.0

#include "store/sqlite/sqlite_connection.hpp"
#include "support/jobs.hpp"

namespace reprise::test {

struct stored_job_fixture : job_fixture {
    void check_and_resume(const std::string& location,
                          const std::function<std::int64_t()>& format_of) {
        store = job_store(location);
        options.id = "fixture";
        BOOST_TEST(statuses() == "a:completed b:failed");
        const dead_letter letter = letters().at(0);
        BOOST_TEST(
            (letter.step == "Second" && letter.attempts.size() == 2 &&
             to_json_text(letter.item) == R"({"id":"b","n":123456789012345678901234567890})"));
        BOOST_TEST((letter.attempts[0].fed_back && letter.attempts[0].took > 0s));
        BOOST_TEST(holds(store.status("fixture").stop_cause, "max_failures"));
        BOOST_TEST(format_of() == 1); // Reading changes nothing.

        const auto job = workflow_file::from_source(store.source("fixture"))
                             .define(workflow_surroundings(context.get_executor()));
        BOOST_TEST(finish(resume_job(job, store, options)).finished);
        BOOST_TEST((format_of() == 3 && statuses() == "a:completed b:failed c:completed"));
        BOOST_TEST(letters().at(0).attempts.size() == 2U);
        BOOST_TEST(to_json_line(announced.at(0)) ==
                   R"({"id":"c","status":"completed","item":{"id":"c","n":3},"output":"first c",)"
                   R"("steps":{"First":"first c","Second":"first c"}})");
    }
};

BOOST_FIXTURE_TEST_SUITE(store_suite, stored_job_fixture)

BOOST_AUTO_TEST_CASE(an_sqlite_store_of_format_1_opens_whole_and_resumes) {
    std::filesystem::copy_file(source_path("test/data/store-format-1.db"),
                               folder.path() / "old.db");
    check_and_resume(folder.path() / "old.db", [&] {
        return detail::sqlite_connection(folder.path() / "old.db").run("PRAGMA user_version");
    });
}

BOOST_AUTO_TEST_CASE(a_postgresql_store_of_format_1_opens_whole_and_resumes) {
    const std::string url = postgres_server::shared().new_database();
    postgres_server::sql(url, "\\i '" + source_path("test/data/store-format-1.sql").string() + "'");
    check_and_resume(url, [&] {
        return std::stol(postgres_server::sql(url, "SELECT version FROM reprise.format"));
    });
}

BOOST_AUTO_TEST_CASE(a_newer_or_foreign_database_is_refused_by_name) {
    const auto file = folder.path() / "other.db";
    detail::sqlite_connection(file).run_script("CREATE TABLE t (x)");
    BOOST_TEST(holds(thrown_by([&] { return job_store(file).job_ids(); }), "not a Reprise store"));
    detail::sqlite_connection(file).run_script("PRAGMA user_version = 99");
    BOOST_TEST(holds(thrown_by([&] { return job_store(file).job_ids(); }),
                     "format version 99, and this Reprise reads up to version 3"));
    BOOST_TEST(holds(thrown_by([&] {
                         return job_store(folder.write("text.db", std::string(200, 'x'))).job_ids();
                     }),
                     "not a database"));
}

BOOST_AUTO_TEST_CASE(reading_makes_no_store) {
    BOOST_TEST(holds(thrown_by([&] { return store.status("x"); }), "there is no job 'x'"));
    BOOST_TEST(!exists(store.file().parent_path()));
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
