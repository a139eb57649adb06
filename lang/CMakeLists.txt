pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET GLOBAL expat)

colla_part(colla_lang)
target_link_libraries(colla_lang PUBLIC colla_base PRIVATE PkgConfig::EXPAT)
