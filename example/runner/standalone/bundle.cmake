# CPack runs this before it packs. The .deb keeps the runner that uses the system's libraries, and so
# gets their security updates.
cmake_minimum_required(VERSION 3.25)
if(NOT CPACK_GENERATOR STREQUAL TGZ)
    return()
endif()

set(root ${CPACK_TEMPORARY_DIRECTORY})
execute_process(COMMAND strip -o ${root}/bin/reprise ${CPACK_STANDALONE_RUNNER}
                COMMAND_ERROR_IS_FATAL ANY)

file(GET_RUNTIME_DEPENDENCIES EXECUTABLES ${CPACK_STANDALONE_RUNNER}
     LIBRARIES ${CPACK_STANDALONE_LIBPQ} RESOLVED_DEPENDENCIES_VAR bundled
     PRE_EXCLUDE_REGEXES "^ld-linux" "^lib(c|m|dl|pthread|resolv)\\.so")
list(APPEND bundled ${CPACK_STANDALONE_LIBPQ})
file(MAKE_DIRECTORY ${root}/lib/reprise)
foreach(library IN LISTS bundled)
    cmake_path(GET library FILENAME name)
    file(COPY_FILE ${library} ${root}/lib/reprise/${name})
endforeach()

# Each library's licence goes with it, under the name and the version of its source in Debian.
set(licences ${root}/share/doc/reprise/licences)
file(COPY /usr/share/common-licenses DESTINATION ${licences})
foreach(library IN LISTS bundled CPACK_STANDALONE_LIBRARIES)
    file(REAL_PATH ${library} file)
    string(REGEX REPLACE "^/usr" "*" file ${file})
    execute_process(COMMAND dpkg-query --search ${file} OUTPUT_VARIABLE package
                    COMMAND_ERROR_IS_FATAL ANY)
    string(REGEX MATCH "^[^:]+" package ${package})
    execute_process(COMMAND dpkg-query --show [[--showformat=${source:Package}_${source:Version}]] ${package}
                    OUTPUT_VARIABLE source COMMAND_ERROR_IS_FATAL ANY)
    string(REGEX REPLACE "_[0-9]+:" _ source ${source})
    file(COPY_FILE /usr/share/doc/${package}/copyright ${licences}/${source}.txt)
endforeach()
