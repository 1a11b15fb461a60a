# Adds Modbus to a C or C++ program. See docs/c.md.
#
#   add_subdirectory(path/to/modbus-rtu-c mbrtu)
#   target_link_mbrtu(firmware [RUST_TARGET thumbv6m-none-eabi] [FUNCTIONS 3 6 16] [BUFFERED])

cmake_minimum_required(VERSION 3.20)

find_program(MBRTU_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin"
             NO_CMAKE_FIND_ROOT_PATH DOC "The cargo that builds the Modbus library")
if(NOT MBRTU_CARGO)
  message(FATAL_ERROR "The Modbus library is built by cargo. Install Rust from https://rustup.rs")
endif()
set(MBRTU_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

# Sets `out` to Rust's name for the processor of `program`. It is empty for this machine's own.
function(_mbrtu_rust_target program out)
  get_target_property(options ${program} COMPILE_OPTIONS)
  set(flags "${CMAKE_C_FLAGS} ${CMAKE_CXX_FLAGS} ${options}")
  set(hard "")
  if(flags MATCHES "-mfloat-abi=hard")
    set(hard hf)
  endif()
  if(flags MATCHES "-mcpu=cortex-m(33|35p|52|55|85)")
    set(${out} thumbv8m.main-none-eabi${hard} PARENT_SCOPE)
  elseif(flags MATCHES "-mcpu=cortex-m23")
    set(${out} thumbv8m.base-none-eabi PARENT_SCOPE)
  elseif(flags MATCHES "-mcpu=cortex-m[47]")
    set(${out} thumbv7em-none-eabi${hard} PARENT_SCOPE)
  elseif(flags MATCHES "-mcpu=cortex-m3")
    set(${out} thumbv7m-none-eabi PARENT_SCOPE)
  elseif(flags MATCHES "-mcpu=cortex-m[01]")
    set(${out} thumbv6m-none-eabi PARENT_SCOPE)
  elseif(CMAKE_CROSSCOMPILING)
    message(FATAL_ERROR "target_link_mbrtu: the flags of ${program} name no Cortex-M with -mcpu. "
                        "Give RUST_TARGET, which is one of `rustup target list`.")
  endif()
endfunction()

function(target_link_mbrtu program)
  cmake_parse_arguments(PARSE_ARGV 1 arg BUFFERED RUST_TARGET FUNCTIONS)
  if(arg_UNPARSED_ARGUMENTS OR arg_KEYWORDS_MISSING_VALUES)
    message(FATAL_ERROR "usage: target_link_mbrtu(PROGRAM [RUST_TARGET NAME] [FUNCTIONS N...] [BUFFERED])")
  endif()
  if(NOT arg_RUST_TARGET)
    _mbrtu_rust_target(${program} arg_RUST_TARGET)
  endif()
  set(crate "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
  set(options "")
  if(arg_RUST_TARGET)
    list(APPEND options --target ${arg_RUST_TARGET})
  endif()
  if(arg_BUFFERED)
    list(APPEND options --features buffered)
  endif()
  list(JOIN arg_FUNCTIONS "," functions)

  # Programs with the same choices share a library.
  string(SHA1 key "${options} ${functions}")
  string(SUBSTRING ${key} 0 8 key)
  set(library mbrtu_${key})
  if(NOT TARGET ${library})
    # Cargo's archive also has Rust's own memcpy, division and floating point, which would displace
    # those of the C library in all of the program. So only the object of the crate is taken.
    # It lies among cargo's files, because cargo does not notice if it goes missing.
    set(built "${MBRTU_TARGET_DIR}/${library}.o")
    set(object "${CMAKE_CURRENT_BINARY_DIR}/${library}.o")
    # A parallel make names its job server in MAKEFLAGS, but does not pass it on to cargo.
    add_custom_target(${library}_cargo
      COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS "MBRTU_FUNCTIONS=${functions}"
              "${MBRTU_CARGO}" rustc --release ${options} --config "${crate}/profile.toml"
              --manifest-path "${crate}/Cargo.toml" --target-dir "${MBRTU_TARGET_DIR}"
              -- "--emit=obj=${built}"
      COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}" "${object}"
      BYPRODUCTS "${object}" USES_TERMINAL VERBATIM)
    add_library(${library} STATIC "${object}")
    add_dependencies(${library} ${library}_cargo)
    get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
    if(C IN_LIST languages)
      set_target_properties(${library} PROPERTIES LINKER_LANGUAGE C)
    else()
      set_target_properties(${library} PROPERTIES LINKER_LANGUAGE CXX)
    endif()
    target_include_directories(${library} INTERFACE "${crate}/include")
    # The linker must drop the functions that the program does not call.
    if(APPLE)
      target_link_options(${library} INTERFACE LINKER:-dead_strip)
    elseif(CMAKE_C_COMPILER_ID MATCHES "^(GNU|Clang)$" OR CMAKE_CXX_COMPILER_ID MATCHES "^(GNU|Clang)$")
      target_link_options(${library} INTERFACE LINKER:--gc-sections)
      if(arg_RUST_TARGET MATCHES "-none-")
        # The object says that it needs no executable stack, and ld warns that newlib's do not.
        target_link_options(${library} INTERFACE LINKER:-z,noexecstack)
      endif()
    endif()
  endif()
  # Setting the properties suits a program that uses either signature of target_link_libraries.
  set_property(TARGET ${program} APPEND PROPERTY LINK_LIBRARIES ${library})
  set_property(TARGET ${program} APPEND PROPERTY INTERFACE_LINK_LIBRARIES ${library})
endfunction()
