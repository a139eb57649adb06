# Compiles for macOS on Apple silicon with zig, which has the system's C headers. The libraries found
# are Linux's, so only their headers are of use, and nothing is linked. See tools/check-ports.
set(CMAKE_SYSTEM_NAME Darwin)
include(${CMAKE_CURRENT_LIST_DIR}/Sysroot.cmake)

set(CMAKE_C_COMPILER zig cc -target aarch64-macos)
set(CMAKE_CXX_COMPILER zig c++ -target aarch64-macos)
set(CMAKE_C_LINKER_LAUNCHER true)
set(CMAKE_CXX_LINKER_LAUNCHER true)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_INSTALL_NAME_TOOL true)
set(CMAKE_LIBRARY_PATH /usr/lib/aarch64-linux-gnu)
set(CMAKE_INCLUDE_PATH /usr/include)
set(CMAKE_C_STANDARD_INCLUDE_DIRECTORIES ${COLLA_SYSROOT}/usr/include)
