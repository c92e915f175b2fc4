# Settings for our own builds. None of them reaches a consumer.

if(NOT CMAKE_CXX_STANDARD)
    set(CMAKE_CXX_STANDARD 20)
endif()
add_compile_options(-Wall -Wextra -Wconversion -Werror)
add_compile_definitions(BOOST_ASIO_NO_DEPRECATED)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 raises these inside std::string and Asio's frame allocator, on correct code.
    add_compile_options(-Wno-restrict -Wno-mismatched-new-delete)
endif()

set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC takes the files of such a unit for headers, and warns about their private types.
    add_compile_options(-Wno-subobject-linkage)
endif()

find_program(REPRISE_CCACHE ccache)
if(REPRISE_CCACHE AND NOT REPRISE_PRECOMPILE)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${REPRISE_CCACHE})
endif()
find_program(REPRISE_MOLD mold)
if(REPRISE_MOLD)
    add_link_options(-fuse-ld=mold)
endif()

# Debian's compiled Boost needs libstdc++, so for another standard library its sources are used.
function(reprise_build_boost_library name header)
    set(source ${PROJECT_BINARY_DIR}/boost_${name}.cpp)
    file(CONFIGURE OUTPUT ${source} CONTENT "#include <boost/${header}>\n")
    add_library(boost_${name} STATIC ${source})
    add_library(Boost::${name} ALIAS boost_${name})
endfunction()

if(REPRISE_BUILD_BOOST)
    reprise_build_boost_library(json json/src.hpp)
    reprise_build_boost_library(url url/src.hpp)
    reprise_build_boost_library(unit_test_framework test/included/unit_test.hpp)
    foreach(name asio beast describe)
        add_library(Boost::${name} INTERFACE IMPORTED)
    endforeach()
endif()

if(REPRISE_PRECOMPILE)
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/precompiled.cpp CONTENT "")
    add_library(reprise_precompiled OBJECT ${PROJECT_BINARY_DIR}/precompiled.cpp)
    target_compile_options(reprise_precompiled PRIVATE -fPIC)
    target_precompile_headers(reprise_precompiled PRIVATE
        <utility> <filesystem> <map> <boost/asio.hpp> <boost/json/value.hpp>)
endif()

function(reprise_use_precompiled_headers target)
    if(REPRISE_PRECOMPILE)
        target_precompile_headers(${target} REUSE_FROM reprise_precompiled)
        target_compile_options(${target} PRIVATE -fPIC)
    endif()
endfunction()
