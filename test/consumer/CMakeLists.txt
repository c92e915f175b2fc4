# An outside project. check.sh builds it in each of the ways in which Reprise can be had.
cmake_minimum_required(VERSION 3.25)
project(consumer CXX)

if(GIT_URL)
    include(FetchContent)
    FetchContent_Declare(reprise GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
    FetchContent_MakeAvailable(reprise)
elseif(CHECKOUT)
    add_subdirectory(${CHECKOUT} reprise)
else()
    find_package(reprise 0.1 REQUIRED COMPONENTS ${COMPONENTS})
endif()

add_executable(program ${SOURCE})
list(TRANSFORM COMPONENTS PREPEND reprise::)
target_link_libraries(program PRIVATE ${COMPONENTS})
