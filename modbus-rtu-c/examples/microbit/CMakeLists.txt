# cmake -S . -B build --toolchain "$PWD/toolchain.cmake" && cmake --build build

cmake_minimum_required(VERSION 3.21)
project(microbit C)

add_executable(slave slave.c board.c startup.c)

add_subdirectory(../.. mbrtu)
target_link_mbrtu(slave)
