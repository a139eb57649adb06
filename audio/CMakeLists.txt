if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    colla_part(colla_audio EXCLUDE "/modules/")
    set_source_files_properties(dsp/kernels_avx2.c PROPERTIES COMPILE_OPTIONS -mavx2)
    set_source_files_properties(dsp/kernels_avx512.c PROPERTIES COMPILE_OPTIONS -mavx512f)
    colla_spare_from_fuzzing(dsp/kernels_avx2.c dsp/kernels_avx512.c)
else()
    colla_part(colla_audio EXCLUDE "/modules/|kernels_avx")
endif()
# The tables of node kinds leave out the trailing fields that are zero.
target_compile_options(colla_audio PRIVATE -Wno-missing-field-initializers)
target_link_libraries(colla_audio PUBLIC colla_base colla::aubio colla::fftw colla::sndfile
                                         ${CMAKE_DL_LIBS})
pkg_check_modules(LILV REQUIRED IMPORTED_TARGET GLOBAL lilv-0)
target_link_libraries(colla_audio PUBLIC PkgConfig::LILV)

# Puts a target where module_open and the Faust cache look for it.
function(colla_module target file_name)
    colla_strict(${target})
    set_target_properties(${target} PROPERTIES PREFIX "" OUTPUT_NAME ${file_name}
                          LIBRARY_OUTPUT_DIRECTORY ${COLLA_MODULE_FOLDER}
                          RUNTIME_OUTPUT_DIRECTORY ${COLLA_MODULE_FOLDER})
    install(TARGETS ${target} DESTINATION ${COLLA_MODULE_INSTALL_FOLDER})
    add_dependencies(colla_audio ${target})
endfunction()

function(colla_without_sanitizers target)
    foreach(property COMPILE_OPTIONS LINK_OPTIONS)
        get_property(options TARGET ${target} PROPERTY ${property})
        list(FILTER options EXCLUDE REGEX "^-fsanitize=")
        set_property(TARGET ${target} PROPERTY ${property} ${options})
    endforeach()
endfunction()

find_library(FAUST_LIBRARY faust)
find_path(FAUST_HEADERS faust/dsp/llvm-dsp-c.h)
if(FAUST_LIBRARY AND FAUST_HEADERS)
    add_library(colla_faust_module MODULE faust/modules/module.c)
    # It has base/os as source, since colla_base may be built with sanitizers.
    file(GLOB os_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/base/os/*.c)
    list(FILTER os_sources EXCLUDE REGEX ${COLLA_OTHER_SYSTEM})
    add_executable(colla_faust_compile faust/modules/compile.c faust/modules/safeguards.c
                                       ${os_sources})
    target_link_libraries(colla_faust_compile PRIVATE m)
    colla_module(colla_faust_module colla-faust)
    colla_module(colla_faust_compile colla-faust-compile)
    foreach(target colla_faust_module colla_faust_compile)
        target_include_directories(${target} SYSTEM PRIVATE ${FAUST_HEADERS})
        target_link_libraries(${target} PRIVATE ${FAUST_LIBRARY} Threads::Threads ${CMAKE_DL_LIBS})
    endforeach()
    # The sanitizers reserve more address space than the compiler is allowed.
    colla_without_sanitizers(colla_faust_compile)
else()
    message(STATUS "No libfaust: scores that use Faust will be refused")
endif()

pkg_check_modules(FFMPEG IMPORTED_TARGET libavformat>=59.27 libavcodec libswresample libavutil)
if(FFMPEG_FOUND)
    add_library(colla_ffmpeg_module MODULE sound_file/modules/ffmpeg.c)
    colla_module(colla_ffmpeg_module colla-ffmpeg)
    target_link_libraries(colla_ffmpeg_module PRIVATE PkgConfig::FFMPEG m)
else()
    message(STATUS "No FFmpeg: sounds that libsndfile cannot read, such as M4A, will be refused")
endif()
