# The C programs that `benches/report size` measures. It takes the micro:bit example's toolchain.

cmake_minimum_required(VERSION 3.21)
project(probes C)

set(crate ${CMAKE_CURRENT_SOURCE_DIR}/../../../../modbus-rtu-c)
set(microbit ${crate}/examples/microbit)
add_compile_options(-std=c99 -Wall -Wextra -Wconversion -pedantic -Werror)
add_link_options(LINKER:--gc-sections LINKER:--fatal-warnings)
add_subdirectory(${crate} mbrtu)

add_executable(c_empty empty.c ${microbit}/startup.c)
add_executable(c_slave slave.c ${microbit}/startup.c)
add_executable(c_master master.c ${microbit}/startup.c)
target_link_mbrtu(c_slave)
target_link_mbrtu(c_master)
