file(GLOB runner_sources CONFIGURE_DEPENDS runner/*.cpp)
add_executable(reprise ${runner_sources})
find_package(CLI11 CONFIG REQUIRED)
target_link_libraries(reprise PRIVATE reprise::workflow CLI11::CLI11)
set_source_files_properties(runner/command_line.cpp PROPERTIES
    COMPILE_DEFINITIONS REPRISE_VERSION="${PROJECT_VERSION}"
    COMPILE_OPTIONS -O0) # CLI11 is slow to optimise, and runs once.

if(NOT REPRISE_DEVELOPER)
    return()
endif()
reprise_use_precompiled_headers(reprise)

# Each file here is a program that needs no key, and a test.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
add_custom_target(examples)
foreach(program IN LISTS programs)
    cmake_path(GET program STEM name)
    add_executable(${name} ${program})
    target_compile_options(${name} PRIVATE -O0)
    target_link_libraries(${name} PRIVATE reprise::workflow reprise::testing)
    reprise_use_precompiled_headers(${name})
    add_dependencies(examples ${name})
endforeach()
add_dependencies(demo reprise)
