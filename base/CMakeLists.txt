pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET GLOBAL libutf8proc)

colla_part(colla_base)
target_link_libraries(colla_base PUBLIC m Threads::Threads ${CMAKE_DL_LIBS} PRIVATE PkgConfig::UTF8PROC)
