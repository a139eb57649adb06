# The layers of docs/architecture.md: those that libcolla holds, and the rest, which make the program.

file(RELATIVE_PATH modules_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/colla)
add_compile_definitions(COLLA_VERSION="${PROJECT_VERSION}")

pkg_check_modules(OSC REQUIRED IMPORTED_TARGET liblo)
file(GLOB core_sources CONFIGURE_DEPENDS engine/*.c realtime/*.c control/*.c library/*.c)
add_library(colla_core OBJECT ${core_sources})
colla_strict(colla_core)
target_link_libraries(colla_core PUBLIC colla_listener colla_lang colla_audio PkgConfig::OSC)
target_compile_definitions(colla_core PRIVATE COLLA_MODULES_FROM_PROGRAM="${modules_from_program}"
                           COLLA_MODULES_INSTALLED="${CMAKE_INSTALL_FULL_LIBDIR}/colla")

option(COLLA_VIDEO "Build the video module, if OpenCV is installed" ON)
# Debian's separate OpenCV packages bring neither pkg-config nor CMake files.
find_path(OPENCV_HEADERS opencv2/videoio.hpp PATH_SUFFIXES opencv4)
set(opencv_libraries)
foreach(name videoio video imgproc core)
    find_library(OPENCV_${name}_LIBRARY opencv_${name})
    list(APPEND opencv_libraries ${OPENCV_${name}_LIBRARY})
endforeach()
if(COLLA_VIDEO AND OPENCV_HEADERS AND NOT opencv_libraries MATCHES "NOTFOUND")
    enable_language(CXX)
    add_library(colla_video_module MODULE control/modules/opencv.cpp)
    colla_module(colla_video_module colla-video)
    target_compile_features(colla_video_module PRIVATE cxx_std_17)
    set_target_properties(colla_video_module PROPERTIES CXX_VISIBILITY_PRESET hidden)
    target_include_directories(colla_video_module SYSTEM PRIVATE ${OPENCV_HEADERS})
    target_link_libraries(colla_video_module PRIVATE ${opencv_libraries})
    # A C program's sanitizer cannot follow the exceptions of a library that it loads later.
    colla_without_sanitizers(colla_video_module)
else()
    message(STATUS "No video module: scores that use a camera will be refused")
endif()

if(NOT APPLE)
    set(sound_systems jack alsa)
endif()
pkg_check_modules(HOSTS REQUIRED IMPORTED_TARGET portaudio-2.0 ${sound_systems} rtmidi soxr libcjson
                  libmicrohttpd)
colla_part(colla_runtime EXCLUDE "^(engine/|realtime/|control/|library/|pd/|cli/main.c)")
target_link_libraries(colla_runtime PUBLIC colla_core colla::sndfile PkgConfig::HOSTS PkgConfig::ZIP)

foreach(page style.css shared.js monitor.html monitor.js monitor_roll.js monitor_graph.js
        report.html report.js)
    string(MAKE_C_IDENTIFIER PAGE_${page} symbol)
    string(TOUPPER ${symbol} symbol)
    colla_embed(colla_runtime ${symbol} web/pages/${page})
endforeach()

add_executable(colla cli/main.c)
colla_strict(colla)
target_link_libraries(colla PRIVATE colla_runtime)
set_target_properties(colla PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_library(libcolla SHARED)
target_link_libraries(libcolla PRIVATE colla_core)
if(APPLE)
    target_link_options(libcolla PRIVATE "LINKER:-exported_symbol,_colla_*")
else()
    target_link_options(libcolla PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/libcolla.map)
endif()
target_include_directories(libcolla INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
set_target_properties(libcolla PROPERTIES OUTPUT_NAME colla VERSION ${PROJECT_VERSION} SOVERSION 0
                      PUBLIC_HEADER colla.h LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS colla libcolla)

file(GLOB pd_applications /Applications/Pd*.app/Contents/Resources/src)
find_path(PD_INCLUDE_FOLDER m_pd.h PATHS ${pd_applications} PATH_SUFFIXES pd)
if(PD_INCLUDE_FOLDER)
    add_library(colla_tilde MODULE pd/colla_tilde.c)
    colla_strict(colla_tilde)
    target_include_directories(colla_tilde SYSTEM PRIVATE ${PD_INCLUDE_FOLDER})
    target_link_libraries(colla_tilde PRIVATE libcolla)
    set(pd_folder lib/pd/extra/colla~)
    file(RELATIVE_PATH library_from_pd /${pd_folder} /${CMAKE_INSTALL_LIBDIR})
    set_target_properties(colla_tilde PROPERTIES OUTPUT_NAME colla~ PREFIX ""
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    if(APPLE)
        # Pd's own functions are found when Pd loads the external.
        target_link_options(colla_tilde PRIVATE LINKER:-undefined,dynamic_lookup)
        set_target_properties(colla_tilde PROPERTIES SUFFIX .pd_darwin
                              INSTALL_RPATH "@loader_path/${library_from_pd}")
    else()
        set_target_properties(colla_tilde PROPERTIES SUFFIX .pd_linux
                              INSTALL_RPATH "$ORIGIN/${library_from_pd}")
    endif()
    install(TARGETS colla_tilde DESTINATION ${pd_folder})
    install(FILES pd/colla~-help.pd pd/help.asco DESTINATION ${pd_folder})
else()
    message(STATUS "m_pd.h was not found, so colla~ is not built")
endif()
