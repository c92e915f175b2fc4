cmake_minimum_required(VERSION 3.25)
project(reprise VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Retries that finish: model calls, agents and commands on Boost.Asio")

option(REPRISE_DEVELOPER "Build the tests and examples, with warnings as errors" OFF)
option(REPRISE_BENCHMARKS "Build the benchmarks" OFF)
option(REPRISE_FUZZERS "Build the libFuzzer targets (Clang only)" OFF)

if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_CXX_EXTENSIONS OFF)
    set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()
if(REPRISE_DEVELOPER)
    include(test/cmake/developer.cmake)
    enable_testing()
endif()

add_subdirectory(src)
if(PROJECT_IS_TOP_LEVEL)
    add_subdirectory(example)
endif()
if(REPRISE_DEVELOPER)
    
    add_subdirectory(test)
endif()
