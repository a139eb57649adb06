# The libraries that more than one part uses.

pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET GLOBAL sndfile)
add_library(colla::sndfile ALIAS PkgConfig::SNDFILE)

pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3f)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)
add_library(colla::fftw INTERFACE IMPORTED GLOBAL)
target_link_libraries(colla::fftw INTERFACE ${FFTW_THREADS_LIBRARY} PkgConfig::FFTW)

# The shared aubio loads all of FFmpeg, which takes 100 ms at every start.
find_library(AUBIO_LIBRARY NAMES libaubio.a aubio REQUIRED)
add_library(colla::aubio INTERFACE IMPORTED GLOBAL)
target_link_libraries(colla::aubio INTERFACE ${AUBIO_LIBRARY} colla::fftw m)
