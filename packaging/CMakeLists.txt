# What is installed beside the programs, and the Debian package.

file(RELATIVE_PATH prefix_from_pkgconfig /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
configure_file(colla.pc.in colla.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/colla.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES colla.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES colla.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME colla)
install(DIRECTORY ../scores ../examples ../editors DESTINATION ${CMAKE_INSTALL_DATADIR}/colla
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/colla)
install(FILES ../README.md ../LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/colla)

set(CPACK_PACKAGE_NAME colla)
set(CPACK_PACKAGE_CONTACT "The Colla maintainers")
set(CPACK_PACKAGE_DESCRIPTION "Colla follows a musician through a score, and runs the actions and
the audio graph that the score describes. Its language is compatible with Antescofo's.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Faust's standard libraries are data, which no scan of the programs finds.
set(CPACK_DEBIAN_PACKAGE_DEPENDS faust-common)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "jackd, puredata-core")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/triggers)
include(CPack)
