# Install rules for the components in `built`. The libraries are static.

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/reprise)

function(reprise_install_pc pc_name pc_requires pc_libs)
    file(RELATIVE_PATH pc_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
    configure_file(cmake/reprise.pc.in ${pc_name}.pc @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${pc_name}.pc
            DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

foreach(component IN LISTS built)
    install(TARGETS reprise_${component} EXPORT reprise-${component}
            INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(EXPORT reprise-${component} NAMESPACE reprise:: DESTINATION ${config_dir})
endforeach()

reprise_install_pc(reprise-retry "" "-lreprise_retry -lboost_json -pthread")
if(llm IN_LIST built)
    reprise_install_pc(reprise-llm "reprise-retry libssl libcrypto libpcre2-8 libutf8proc"
                       "-lreprise_llm -lboost_url")
    reprise_install_pc(reprise-testing reprise-llm -lreprise_testing)
endif()
if(workflow IN_LIST built)
    set(required reprise-llm sqlite3 yaml-cpp)
    foreach(feature IN LISTS features)
        list(APPEND required ${reprise_${feature}_pc})
    endforeach()
    list(JOIN required " " required)
    reprise_install_pc(reprise-workflow "${required}" "-lreprise_workflow -lcctz")
endif()
list(TRANSFORM built PREPEND reprise- OUTPUT_VARIABLE all)
list(REVERSE all)
list(JOIN all " " all)
reprise_install_pc(reprise "${all}" "")

configure_file(cmake/reprise-config.cmake.in reprise-config.cmake @ONLY)
write_basic_package_version_file(reprise-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/dependencies.cmake ${CMAKE_CURRENT_BINARY_DIR}/reprise-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/reprise-config-version.cmake
        DESTINATION ${config_dir})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/doc ${PROJECT_SOURCE_DIR}/example
        DESTINATION ${CMAKE_INSTALL_DOCDIR} USE_SOURCE_PERMISSIONS
        PATTERN runner EXCLUDE PATTERN CMakeLists.txt EXCLUDE PATTERN .reprise EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC)
