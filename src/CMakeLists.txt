find_package(Threads REQUIRED)
find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)

# Adds reprise::NAME from the given folders, each of which is one module.
function(reprise_add_library name)
    set(target reprise_${name})
    add_library(${target} STATIC)
    add_library(reprise::${name} ALIAS ${target})
    foreach(module IN LISTS ARGN)
        file(GLOB sources CONFIGURE_DEPENDS ${module}/*.cpp)
        target_sources(${target} PRIVATE ${sources})
        set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${module})
    endforeach()
    target_compile_features(${target} PUBLIC cxx_std_20)
    target_include_directories(${target}
        PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
        PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    set_target_properties(${target} PROPERTIES EXPORT_NAME ${name} UNITY_BUILD_MODE GROUP)
    if(REPRISE_DEVELOPER)
        reprise_use_precompiled_headers(${target})
    endif()
endfunction()

reprise_add_library(retry text trace retry)
target_link_libraries(reprise_retry PUBLIC Boost::headers Boost::json Threads::Threads)

find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS url)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(reprise_pcre2 REQUIRED IMPORTED_TARGET libpcre2-8)

reprise_add_library(llm validate http llm batch)
target_link_libraries(reprise_llm
    PUBLIC reprise_retry
    PRIVATE Boost::url OpenSSL::SSL PkgConfig::reprise_pcre2)

reprise_add_library(testing testing)
target_link_libraries(reprise_testing PUBLIC reprise_llm PRIVATE OpenSSL::SSL)

find_package(SQLite3 3.35 REQUIRED)
find_package(yaml-cpp CONFIG REQUIRED)
find_library(REPRISE_CCTZ cctz REQUIRED)

reprise_add_library(workflow process store input workflow config)
target_link_libraries(reprise_workflow
    PUBLIC reprise_llm
    PRIVATE SQLite::SQLite3 yaml-cpp ${REPRISE_CCTZ})
