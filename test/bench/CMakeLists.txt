find_package(Threads REQUIRED)
find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
find_package(OpenSSL 3 REQUIRED)

add_custom_target(benchmarks)

# Adds the executable NAME from NAME.cpp and the given libraries. run.py drives them all.
function(reprise_add_benchmark name)
    add_executable(${name} ${name}.cpp)
    target_link_libraries(${name} PRIVATE ${ARGN})
    set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
    add_dependencies(benchmarks ${name})
endfunction()

reprise_add_benchmark(retry_bench reprise::retry)
reprise_add_benchmark(allocation_bench reprise::retry)
reprise_add_benchmark(model_call_bench reprise::llm)
reprise_add_benchmark(bare_client_bench Boost::headers Boost::json OpenSSL::SSL Threads::Threads)
reprise_add_benchmark(rate_limit_bench reprise::testing)
reprise_add_benchmark(hedging_bench reprise::testing)
reprise_add_benchmark(job_bench reprise::workflow)
target_include_directories(job_bench PRIVATE ${PROJECT_SOURCE_DIR}/src)
reprise_add_benchmark(batch_bench reprise::workflow reprise::testing)
add_dependencies(benchmarks reprise)
