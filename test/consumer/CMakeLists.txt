# An outside project. check.sh builds it in each of the ways in which Reprise can be had.
cmake_minimum_required(VERSION 3.25)
project(consumer CXX)

if(BOOST_PREFIX)
    include(boost_subproject.cmake)
endif()

if(GIT_URL)
    include(FetchContent)
    FetchContent_Declare(reprise GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
    FetchContent_MakeAvailable(reprise)
elseif(CHECKOUT)
    add_subdirectory(${CHECKOUT} reprise)
else()
    find_package(reprise 0.2 REQUIRED COMPONENTS ${COMPONENTS})
endif()

list(TRANSFORM COMPONENTS PREPEND reprise::)
if(AS_SHARED_OBJECT)
    add_library(whole SHARED ${SOURCE})
    target_link_libraries(whole PRIVATE ${COMPONENTS})
    # Even `main` is in it.
    file(CONFIGURE OUTPUT empty.cpp CONTENT "")
    set(SOURCE ${PROJECT_BINARY_DIR}/empty.cpp)
    set(COMPONENTS whole)
endif()
add_executable(program ${SOURCE})
target_link_libraries(program PRIVATE ${COMPONENTS})
