// SPDX-License-Identifier: BSL-1.0

#include "store/store_records.hpp"

#include "support/checks.hpp"

namespace reprise::test {

BOOST_AUTO_TEST_SUITE(store_suite)

BOOST_AUTO_TEST_CASE(a_stored_failure_keeps_its_code_under_the_name_that_results_show) {
    for (const auto& [code, name] : {std::pair(failure_code::none, "ModelCallError"),
                                     std::pair(failure_code::cost_limit, "CostLimitError"),
                                     std::pair(failure_code::missing_variable, "VariableError"),
                                     std::pair(failure_code::bad_attachment, "AttachmentError"),
                                     std::pair(failure_code::out_of_memory, "std::bad_alloc"),
                                     std::pair(failure_code::worker_lost, "WorkerLostError"),
                                     std::pair(failure_code::superseded, "Superseded"),
                                     std::pair(failure_code::invalid_tool_call, "ToolCallError"),
                                     std::pair(failure_code::command_exit, "CommandError"),
                                     std::pair(failure_code::http_status, "HttpError")}) {
        const attempt_record failed{1, 0, failure(failure_kind::timeout, code, "no")};
        const json::value stored = detail::attempt_to_json(failed);
        BOOST_TEST(stored.at("error_type").as_string() == name);
        BOOST_TEST((detail::attempt_from_json(stored).error.value().code == code), name);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace reprise::test
