if(NOT REPRISE_BUILD_BOOST)
    find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS unit_test_framework)
    find_package(Boost CONFIG QUIET COMPONENTS cobalt)
endif()

# Tests are never optimised: it would double the time to build them, and show nothing more.
function(reprise_configure_test target)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/test)
    target_compile_options(${target} PRIVATE -O0)
    set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
    reprise_use_precompiled_headers(${target})
endfunction()

add_library(test_support OBJECT support/main.cpp)
target_compile_definitions(test_support PUBLIC REPRISE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC reprise::testing Boost::unit_test_framework)
reprise_configure_test(test_support)

# Adds the executable NAME_tests from the given folders of unit/ or end_to_end/. Each is one suite,
# and one test.
function(reprise_add_tests name level)
    add_executable(${name}_tests)
    foreach(suite IN LISTS ARGN)
        file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${level}/${suite}/*.cpp)
        target_sources(${name}_tests PRIVATE ${sources})
        set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
        add_test(NAME ${level}/${suite}
                 COMMAND ${name}_tests --run_test=${suite}_suite --report_level=short
                                       --log_level=message --color_output=no)
    endforeach()
    target_link_libraries(${name}_tests PRIVATE test_support)
    reprise_configure_test(${name}_tests)
endfunction()

reprise_add_tests(retry unit text trace async retry)
if(TARGET Boost::cobalt)
    target_link_libraries(retry_tests PRIVATE Boost::cobalt)
    target_compile_definitions(retry_tests PRIVATE REPRISE_HAS_COBALT)
endif()
reprise_add_tests(llm unit validate http llm batch telemetry)

reprise_add_tests(workflow unit process agents table steps config store workflow)
target_link_libraries(workflow_tests PRIVATE reprise::workflow)

# These go through the built runner, as a user would.
reprise_add_tests(runner end_to_end cli dialects agents batches recovery safety verdicts workers manual
                  real_servers)
target_link_libraries(runner_tests PRIVATE reprise::workflow)
target_compile_definitions(runner_tests PRIVATE REPRISE_RUNNER="$<TARGET_FILE:reprise>")
add_dependencies(runner_tests reprise examples)

# These suites are the contract of a store, so they run again on PostgreSQL.
function(reprise_rerun_on_postgres name level suite)
    add_test(NAME ${level}/${suite}_postgres
             COMMAND ${name}_tests --run_test=${suite}_suite --report_level=short)
    set_tests_properties(${level}/${suite}_postgres PROPERTIES ENVIRONMENT TEST_STORE=postgres)
endfunction()
reprise_rerun_on_postgres(workflow unit workflow)
reprise_rerun_on_postgres(runner end_to_end batches)
reprise_rerun_on_postgres(runner end_to_end recovery)

# The longest start first, so that none is left to run alone at the end.
set_tests_properties(end_to_end/real_servers end_to_end/recovery_postgres end_to_end/recovery
                     PROPERTIES COST 1000)

if(REPRISE_BENCHMARKS)
    add_subdirectory(bench)
endif()
if(REPRISE_FUZZERS)
    add_subdirectory(fuzz)
endif()
