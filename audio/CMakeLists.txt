if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    colla_part(colla_audio EXCLUDE "/modules/")
    set_source_files_properties(dsp/kernels_avx2.c PROPERTIES COMPILE_OPTIONS -mavx2)
    set_source_files_properties(dsp/kernels_avx512.c PROPERTIES COMPILE_OPTIONS -mavx512f)
else()
    colla_part(colla_audio EXCLUDE "/modules/|kernels_avx")
endif()
# The tables of node kinds leave out the trailing fields that are zero.
target_compile_options(colla_audio PRIVATE -Wno-missing-field-initializers)
target_link_libraries(colla_audio PUBLIC colla_base colla::aubio colla::fftw colla::sndfile
                                         ${CMAKE_DL_LIBS})
