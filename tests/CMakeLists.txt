# Tests are found by name:
#   PART/test_*.c       a unit test, linked with that part alone
#   */test_*.py         pytest, on the built program
#   fuzz/PART_*.c       a libFuzzer target, with its seeds in fuzz/seeds/PART_*/
#   bench/PART_*.c      a benchmark program, built with the rest and run by `make bench`

set(COLLA_PYTHON /usr/bin/python3 CACHE FILEPATH "A Python with pytest, numpy and scipy")

function(colla_test_program name source part)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE colla_${part} Threads::Threads)
    target_compile_definitions(${name} PRIVATE COLLA_MODULE_FOLDER="${COLLA_MODULE_FOLDER}")
endfunction()

if(COLLA_FUZZ)
    file(GLOB sources CONFIGURE_DEPENDS fuzz/*_*.c)
    add_custom_target(fuzzers)
    foreach(source ${sources})
        get_filename_component(name ${source} NAME_WE)
        string(REGEX REPLACE "_.*" "" part ${name})
        colla_test_program(fuzz_${name} ${source} ${part})
        target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
        add_dependencies(fuzzers fuzz_${name})
    endforeach()
endif()

foreach(part base listener lang audio runtime)
    file(GLOB sources CONFIGURE_DEPENDS ${part}/test_*.c)
    if(APPLE) # these two set their traps through Linux's kernel and linker
        list(FILTER sources EXCLUDE REGEX "runtime/test_(real_time|memory)\\.c$")
    endif()
    # Other C files beside the tests are their shared fixtures.
    file(GLOB fixtures CONFIGURE_DEPENDS ${part}/*.c)
    list(FILTER fixtures EXCLUDE REGEX "/test_[^/]*$")
    if(fixtures)
        add_library(${part}_fixtures STATIC ${fixtures})
        target_link_libraries(${part}_fixtures PUBLIC colla_${part})
        target_compile_definitions(${part}_fixtures
                                   PRIVATE COLLA_MODULE_FOLDER="${COLLA_MODULE_FOLDER}")
    endif()
    file(GLOB benchmarks CONFIGURE_DEPENDS bench/${part}_*.c)
    foreach(source ${sources} ${benchmarks})
        get_filename_component(name ${source} NAME_WE)
        if(source IN_LIST benchmarks)
            set(name bench_${name})
            colla_test_program(${name} ${source} ${part})
        else()
            set(name ${part}_${name})
            colla_test_program(${name} ${source} ${part})
            add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
            set_tests_properties(${name} PROPERTIES TIMEOUT 300)
        endif()
        if(fixtures)
            target_link_libraries(${name} PRIVATE ${part}_fixtures)
        endif()
    endforeach()
endforeach()

file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
foreach(script ${scripts})
    add_test(NAME ${script} COMMAND ${COLLA_PYTHON} -B -m pytest -q tests/${script}
             WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(${script} PROPERTIES TIMEOUT 600
                         ENVIRONMENT "COLLA_BUILD=${PROJECT_BINARY_DIR};COLLA_SANITIZE=${COLLA_SANITIZE}")
    if(script MATCHES "^live/")
        set_tests_properties(${script} PROPERTIES LABELS "live;threads")
        # Clients of one name get in each other's way, even on different JACK servers.
        file(STRINGS ${script} jack_servers REGEX "Jack\\(")
        if(jack_servers)
            set_tests_properties(${script} PROPERTIES RESOURCE_LOCK jack)
        endif()
    endif()
endforeach()

foreach(example follow node)
    add_executable(example_${example} ${PROJECT_SOURCE_DIR}/examples/${example}.c)
    colla_strict(example_${example})
    target_link_libraries(example_${example} PRIVATE libcolla colla::sndfile m)
endforeach()

# One program, built with the first release's header and with today's.
foreach(header released current)
    add_executable(abi_${header} runtime/abi/host.c)
    target_link_libraries(abi_${header} PRIVATE libcolla)
endforeach()
target_include_directories(abi_released BEFORE PRIVATE runtime/abi/colla-0.1)

if(TARGET runtime_test_memory)
    foreach(function calloc free arena_alloc arena_grow arena_copy_text)
        target_link_options(runtime_test_memory PRIVATE LINKER:--wrap=${function})
    endforeach()
endif()

# It reads a video, so it needs what conftest.py gives the Python tests.
set_property(TEST runtime_test_library PROPERTY ENVIRONMENT
             "TSAN_OPTIONS=suppressions='${CMAKE_CURRENT_SOURCE_DIR}/support/races.supp'")

# What ThreadSanitizer runs: every test that has threads of ours.
add_custom_target(threaded DEPENDS colla base_test_os base_test_ring runtime_test_engine
                  runtime_test_library runtime_test_midi)
set_property(TEST base_test_os base_test_ring runtime_test_engine runtime_test_library
                  runtime_test_midi APPEND PROPERTY LABELS threads)

# What `make test` repeats under AddressSanitizer and UBSan: much of the code, in little time.
set_property(TEST base_test_basics base_test_pool base_test_text listener_test_dense
                  lang_test_scores lang_test_limits lang_test_midi_file audio_test_patches
                  audio_test_faust runtime_test_engine runtime_test_library lang/test_import.py
                  audio/test_effects.py audio/test_sources.py audio/test_streams.py
                  runtime/test_report.py runtime/test_resuming.py
             APPEND PROPERTY LABELS memory)
# The longest test starts first, so that the others run beside it.
set_property(TEST project/test_install.py PROPERTY COST 100)

# The engine looks for its modules beside the running program.
file(CREATE_LINK ${COLLA_MODULE_FOLDER} ${CMAKE_CURRENT_BINARY_DIR}/modules SYMBOLIC)
