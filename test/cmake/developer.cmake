# Settings for our own builds. None of them reaches a consumer.

set(CMAKE_CXX_STANDARD 20)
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

if(REPRISE_PRECOMPILE)
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/precompiled.cpp CONTENT "")
    add_library(reprise_precompiled OBJECT ${PROJECT_BINARY_DIR}/precompiled.cpp)
    target_precompile_headers(reprise_precompiled PRIVATE
        <utility> <filesystem> <map> <boost/asio.hpp> <boost/json/value.hpp>)
endif()

function(reprise_use_precompiled_headers target)
    if(REPRISE_PRECOMPILE)
        target_precompile_headers(${target} REUSE_FROM reprise_precompiled)
    endif()
endfunction()
