# cmake -S . -B build && cmake --build build

cmake_minimum_required(VERSION 3.20)
project(host C)

add_executable(tcp_slave tcp_slave.c)

add_subdirectory(../.. mbrtu)
target_link_mbrtu(tcp_slave)
