# Compiler settings, and the functions by which each folder declares its targets.

set(COLLA_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")
option(COLLA_FUZZ "Build the libFuzzer targets (needs clang)" OFF)
option(COLLA_WERROR "Treat warnings as errors" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions guard invariants in the sanitizer builds; a concert runs without them.
set(CMAKE_C_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_C_FLAGS_DEBUG "-O1 -g1")

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Modules and helper programs: built here, and found at run time beside the program or library.
set(COLLA_MODULE_FOLDER ${PROJECT_BINARY_DIR}/modules)
set(COLLA_MODULE_INSTALL_FOLDER ${CMAKE_INSTALL_LIBDIR}/colla)

# Of the files linux.c and macos.c in a folder, this one is left out; on a Mac, so is JACK.
if(APPLE)
    set(COLLA_OTHER_SYSTEM "(^|/)(linux|jack_[a-z]+)\\.c$")
    # Homebrew on Apple silicon is outside the default search paths, and keeps expat aside.
    find_program(BREW brew PATHS /opt/homebrew/bin)
    if(BREW AND NOT CMAKE_CROSSCOMPILING)
        execute_process(COMMAND ${BREW} --prefix OUTPUT_VARIABLE brew_prefix
                        OUTPUT_STRIP_TRAILING_WHITESPACE)
        list(APPEND CMAKE_PREFIX_PATH ${brew_prefix} ${brew_prefix}/opt/expat)
    endif()
else()
    set(COLLA_OTHER_SYSTEM "(^|/)macos\\.c$")
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

include_directories(${PROJECT_SOURCE_DIR})
add_compile_definitions($<IF:$<PLATFORM_ID:Darwin>,_DARWIN_C_SOURCE,_GNU_SOURCE>)
# Fusing a multiply and an add changes bits, so only code that asks for it may do so.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=)
if(COLLA_WERROR)
    add_compile_options(-Werror)
endif()
if(COLLA_SANITIZE)
    add_compile_options(-fsanitize=${COLLA_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${COLLA_SANITIZE})
endif()
if(COLLA_FUZZ)
    add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# The warnings that product code must pass, beyond those of the tests.
function(colla_strict target)
    target_compile_options(${target} PRIVATE -Wconversion -Wvla
                           $<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes -Wmissing-prototypes>)
    # A recent clang counts these as conversions, but in C an enum is how a constant gets a name.
    target_compile_options(${target} PRIVATE
        $<$<COMPILE_LANG_AND_ID:C,Clang,AppleClang>:-Wno-enum-float-conversion -Wno-enum-enum-conversion>)
endfunction()

# Unrolled vector code takes minutes to compile with the fuzzers' instrumentation, and parses
# nothing. `make check-memory` still checks it.
function(colla_spare_from_fuzzing)
    if(COLLA_FUZZ)
        set_property(SOURCE ${ARGN} APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=all)
    endif()
endfunction()

# colla_part(NAME [EXCLUDE regex]): a static library of every C file in and below this folder.
function(colla_part name)
    cmake_parse_arguments(PART "" "EXCLUDE" "" ${ARGN})
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
    list(FILTER sources EXCLUDE REGEX ${COLLA_OTHER_SYSTEM})
    if(PART_EXCLUDE)
        list(FILTER sources EXCLUDE REGEX ${PART_EXCLUDE})
    endif()
    add_library(${name} STATIC ${sources})
    colla_strict(${name})
endfunction()

# Builds a file into a target, as `SYMBOL[]` and `SYMBOL_BYTES`.
function(colla_embed target symbol file)
    set(output ${CMAKE_CURRENT_BINARY_DIR}/embedded/${symbol}.c)
    add_custom_command(OUTPUT ${output} DEPENDS ${file} VERBATIM
                       COMMAND ${CMAKE_COMMAND} -DINPUT=${CMAKE_CURRENT_SOURCE_DIR}/${file}
                               -DOUTPUT=${output} -DSYMBOL=${symbol}
                               -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake)
    target_sources(${target} PRIVATE ${output})
endfunction()
