cmake_minimum_required(VERSION 3.20)
project(Colla VERSION 0.2.0 LANGUAGES C DESCRIPTION "Score-following runtime for mixed music")

include(CTest)
include(GNUInstallDirs)
include(cmake/Settings.cmake)
include(cmake/Libraries.cmake)

foreach(part base listener lang audio runtime packaging)
    add_subdirectory(${part})
endforeach()

if(BUILD_TESTING)
    add_subdirectory(tests)
endif()
