find_package(CLI11 CONFIG QUIET)
if(NOT CLI11_FOUND)
    message(WARNING "The runner is left out; it needs CLI11")
    return()
endif()

# The files that the runner writes are part of it, so that it needs nothing beside it.
set(entries "")
foreach(file IN ITEMS ../contract/workflow.yaml ../contract/contracts.jsonl ../starter/workflow.yaml
                      ../starter/reviews.csv ../../doc/workflow.schema.json report/report.css)
    file(READ ${file} content)
    string(REPLACE "../" "" name ${file})
    string(APPEND entries "{\"${name}\", R\"file(${content})file\"},\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
endforeach()
file(CONFIGURE OUTPUT embedded_files.inc CONTENT "@entries@" @ONLY)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX /standalone/[a-z_]+\\.cpp$)
add_library(reprise_runner OBJECT ${sources})
target_include_directories(reprise_runner PRIVATE . ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(reprise_runner PUBLIC reprise::workflow reprise::testing CLI11::CLI11)
set_target_properties(reprise_runner PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
if(REPRISE_DEVELOPER)
    reprise_use_precompiled_headers(reprise_runner)
else()
    set_target_properties(reprise_runner PROPERTIES UNITY_BUILD ON)
endif()
add_executable(reprise)
target_link_libraries(reprise PRIVATE reprise_runner)

if(REPRISE_DEVELOPER AND REPRISE_POSTGRES)
    add_subdirectory(standalone EXCLUDE_FROM_ALL)
endif()

if(REPRISE_INSTALL)
    install(TARGETS reprise)
    install(FILES reprise.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    install(FILES completion.bash RENAME reprise
            DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
    install(FILES ../../doc/workflow.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/reprise)
endif()
