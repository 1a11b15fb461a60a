# The programs of ../test_c.py, which has exported the maps' headers into the build folder.

cmake_minimum_required(VERSION 3.20)
project(checks C CXX)

set(crate ${CMAKE_CURRENT_SOURCE_DIR}/../../modbus-rtu-c)
add_compile_options(-g -Wall -Wextra -Wconversion -Wshadow -pedantic -Werror)
add_compile_options($<$<COMPILE_LANGUAGE:C>:-std=c99> $<$<COMPILE_LANGUAGE:CXX>:-std=c++11>)
include_directories(${CMAKE_CURRENT_BINARY_DIR})
add_subdirectory(${crate} mbrtu)

foreach(program slave master map serial_master tables)
  add_executable(${program} ${program}.c)
endforeach()
add_executable(tcp_slave ${crate}/examples/host/tcp_slave.c)
configure_file(tables.c tables.cpp COPYONLY)
add_executable(tables_cpp ${CMAKE_CURRENT_BINARY_DIR}/tables.cpp)

foreach(program slave master map serial_master tables tables_cpp tcp_slave)
  target_link_mbrtu(${program} FUNCTIONS 1 2 3 4 5 6 8 11 15 16 23 43)
endforeach()
