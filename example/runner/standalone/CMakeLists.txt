# The runner of the .tar.gz, which needs only glibc. bundle.cmake puts it in the package.

find_package(PostgreSQL REQUIRED)
add_executable(reprise_standalone lazy_libpq.cpp $<TARGET_OBJECTS:reprise_runner>)
target_include_directories(reprise_standalone SYSTEM PRIVATE ${PostgreSQL_INCLUDE_DIRS})

# By their files, since their targets would bring the shared libraries.
foreach(library IN ITEMS workflow testing llm retry)
    target_link_libraries(reprise_standalone PRIVATE $<TARGET_FILE:reprise_${library}>)
    add_dependencies(reprise_standalone reprise_${library})
endforeach()
foreach(library IN ITEMS sqlite3 yaml-cpp cctz zip expat xlsxwriter z utf8proc boost_json boost_url
                         boost_container pcre2-8 ssl crypto)
    find_library(REPRISE_STANDALONE_${library} NAMES lib${library}.a ${library} REQUIRED)
    target_link_libraries(reprise_standalone PRIVATE ${REPRISE_STANDALONE_${library}})
    list(APPEND linked ${REPRISE_STANDALONE_${library}})
endforeach()

# Unlike RUNPATH, RPATH also holds for what the bundled libraries need. They must not bind to the
# runner's own copy of OpenSSL or zlib.
target_link_options(reprise_standalone PRIVATE LINKER:--disable-new-dtags,--exclude-libs,ALL)
set_target_properties(reprise_standalone PROPERTIES
    INSTALL_RPATH $ORIGIN/../lib/reprise BUILD_WITH_INSTALL_RPATH ON)

set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_SOURCE_DIR}/bundle.cmake CACHE INTERNAL "")
set(CPACK_STANDALONE_RUNNER ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/reprise_standalone CACHE INTERNAL "")
set(CPACK_STANDALONE_LIBRARIES "${linked}" CACHE INTERNAL "")
set(CPACK_STANDALONE_LIBPQ ${PostgreSQL_LIBRARIES}.5 CACHE INTERNAL "")
