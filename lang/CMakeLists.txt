pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET GLOBAL expat)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET GLOBAL libzip)

colla_part(colla_lang)
target_link_libraries(colla_lang PUBLIC colla_base PRIVATE PkgConfig::EXPAT PkgConfig::ZIP)
