# Firmware with every option of the library and all of its functions, beside much of newlib.

cmake_minimum_required(VERSION 3.21)
project(newlib C)

set(crate ${CMAKE_CURRENT_SOURCE_DIR}/../../../modbus-rtu-c)
set(microbit ${crate}/examples/microbit)
file(STRINGS ${crate}/include/mbrtu.h keep REGEX "^int mbrtu_[a-z_]+\\(")
string(REGEX MATCHALL "int mbrtu_[a-z_]+\\(" keep "${keep}")
list(TRANSFORM keep REPLACE "int (.*)\\(" "LINKER:--require-defined=\\1")

add_executable(firmware firmware.c ${microbit}/board.c ${microbit}/startup.c)
target_include_directories(firmware PRIVATE ${microbit} ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(firmware PRIVATE -std=c99 -Wall -Wextra -Wconversion -pedantic -Werror)
target_link_libraries(firmware m)
target_link_options(firmware PRIVATE --specs=nosys.specs LINKER:--defsym=end=bss_end
                    ${keep})

add_subdirectory(${crate} mbrtu)
target_link_mbrtu(firmware BUFFERED FUNCTIONS 1 2 3 4 5 6 8 11 15 16 23 43)
