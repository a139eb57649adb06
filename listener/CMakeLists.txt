colla_part(colla_listener)
colla_embed(colla_listener NOTE_WEIGHTS sound/weights/notes.f32)
colla_embed(colla_listener SCENE_WEIGHTS sound/weights/scene.f32)
colla_embed(colla_listener PERCUSSION_WEIGHTS sound/weights/percussion.f32)
target_link_libraries(colla_listener PUBLIC colla_base colla::aubio)
# The listener's loops are short and plain, and only this level vectorises them.
target_compile_options(colla_listener PRIVATE $<$<CONFIG:Release>:-O3> -fno-trapping-math)

set_source_files_properties(sound/dense.c PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
colla_spare_from_fuzzing(sound/dense.c)

add_executable(dump_features EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tools/train/dump_features.c)
target_link_libraries(dump_features PRIVATE colla_listener)
