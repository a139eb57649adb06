colla_part(colla_base)
target_link_libraries(colla_base PUBLIC m Threads::Threads ${CMAKE_DL_LIBS})
