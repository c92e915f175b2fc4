# Lays out the Boost under BOOST_PREFIX as its own CMake build does: each library has a target, which
# is not imported, and a folder that holds no other library's headers.

set(all ${BOOST_PREFIX}/include/boost)
file(GLOB others RELATIVE ${all} ${all}/*)

function(add_boost_library name)
    set(folder ${PROJECT_BINARY_DIR}/libs/${name}/include)
    file(MAKE_DIRECTORY ${folder}/boost)
    foreach(entry IN LISTS ARGN)
        file(CREATE_LINK ${all}/${entry} ${folder}/boost/${entry} SYMBOLIC)
    endforeach()
    add_library(boost_${name} INTERFACE)
    add_library(Boost::${name} ALIAS boost_${name})
    target_include_directories(boost_${name} SYSTEM INTERFACE ${folder})
endfunction()

foreach(name asio beast describe json url)
    add_boost_library(${name} ${name} ${name}.hpp)
    list(REMOVE_ITEM others ${name} ${name}.hpp)
    target_link_libraries(boost_${name} INTERFACE Boost::config)
endforeach()
add_boost_library(config ${others})
target_link_libraries(boost_json INTERFACE Boost::describe)
foreach(name json url)
    target_link_libraries(boost_${name} INTERFACE ${BOOST_PREFIX}/lib/libboost_${name}.so)
endforeach()
target_link_options(boost_config INTERFACE LINKER:--allow-shlib-undefined)
