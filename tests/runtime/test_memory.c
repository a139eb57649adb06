// Fails each allocation of a load in turn: every request to an arena, and every one that an arena
// makes of the system. The linker sends them through the wrappers below.
#include "base/arena.h"
#include "runtime/engine/engine.h"
#include "tests/support/check.h"

#include <fcntl.h>
#include <unistd.h>

enum { MAX_BLOCKS = 4096, MAX_DESCRIPTORS = 256 };

static uint64_t countdown;       // to the allocation that fails; 0 for none
static void *blocks[MAX_BLOCKS]; // that arenas hold
static uint32_t block_count;

static bool fails(void)
{
    return countdown && --countdown == 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_calloc(size_t count, size_t size_bytes);
void __real_free(void *memory);
void *__real_arena_alloc(Arena *arena, size_t count, size_t size_bytes);
void *__real_arena_grow(Arena *arena, void *items, size_t count, size_t size_bytes);
char *__real_arena_copy_text(Arena *arena, const char *text, size_t length_bytes);

void *__wrap_calloc(size_t count, size_t size_bytes)
{
    // aubio is linked in too, and checks none of its own requests, which count bytes.
    if (count != 1) {
        return __real_calloc(count, size_bytes);
    }
    if (fails()) {
        return NULL;
    }
    CHECK(block_count < MAX_BLOCKS);
    return blocks[block_count++] = __real_calloc(count, size_bytes);
}

void __wrap_free(void *memory)
{
    for (uint32_t i = 0; i < block_count; ++i) {
        if (blocks[i] == memory) {
            blocks[i] = blocks[--block_count];
        }
    }
    __real_free(memory);
}

static void maybe_fail(Arena *arena)
{
    if (fails()) {
        __real_arena_alloc(arena, SIZE_MAX, 1);
    }
}

void *__wrap_arena_alloc(Arena *arena, size_t count, size_t size_bytes)
{
    maybe_fail(arena);
    return __real_arena_alloc(arena, count, size_bytes);
}

void *__wrap_arena_grow(Arena *arena, void *items, size_t count, size_t size_bytes)
{
    maybe_fail(arena);
    return __real_arena_grow(arena, items, count, size_bytes);
}

char *__wrap_arena_copy_text(Arena *arena, const char *text, size_t length_bytes)
{
    maybe_fail(arena);
    return __real_arena_copy_text(arena, text, length_bytes);
}

// What another library had open at that moment may be lost. The arenas' own blocks are counted
// here.
__attribute__((visibility("default"))) int __lsan_is_turned_off(void)
{
    return 1;
}
// NOLINTEND(bugprone-reserved-identifier)

static char said[1024];

static void keep_text(void *context, const char *text)
{
    (void)context;
    snprintf(said, sizeof said, "%s", text);
}

static uint32_t count_descriptors(void)
{
    uint32_t count = 0;
    for (int descriptor = 0; descriptor < MAX_DESCRIPTORS; ++descriptor) {
        count += fcntl(descriptor, F_GETFD) >= 0;
    }
    return count;
}

// `load` frees what it made, and returns whether it succeeded. Returns how many times it failed.
static uint64_t fail_each_allocation(bool (*load)(const void *context), const void *context)
{
    CHECK(load(context));
    for (uint64_t number = 1;; ++number) {
        said[0] = '\0';
        countdown = number;
        const bool loaded = load(context);
        const bool has_failed = countdown == 0;
        countdown = 0;
        if (loaded == has_failed || block_count) {
            check_fail(__FILE__, __LINE__, "allocation %d: loaded %d, %u blocks are left",
                       (int)number, loaded, block_count);
        }
        if (loaded) {
            return number - 1;
        }
        CHECK_CONTAINS(said, "error: there is not enough memory");
    }
}

static const EngineOptions OPTIONS = {
    .rate_hz = 8000, .follow = COLLA_FOLLOW_SOUND, .offline = true};

static bool load_engine(const void *path)
{
    Diagnostics diagnostics = {.show = keep_text};
    LoadedScore *const score = loaded_score_new(path, 0, &diagnostics);
    Engine *const engine = score ? engine_new(score, &OPTIONS, &diagnostics) : NULL;
    loaded_score_release(score);
    engine_free(engine);
    return engine != NULL;
}

static void any_allocation_of_an_import_may_fail(void)
{
    CHECK(fail_each_allocation(load_engine, "scores/lanterns/phrase.musicxml") > 300);
}

// The score and the assets are used again after their first engine has failed.
static bool load_and_try_again(const void *path)
{
    const uint64_t held_back = countdown;
    countdown = 0;
    EngineOptions options = OPTIONS;
    options.assets = audio_assets_new();
    countdown = held_back;
    Diagnostics diagnostics = {.show = keep_text};
    LoadedScore *const score = loaded_score_new(path, 0, &diagnostics);
    Engine *const first = score ? engine_new(score, &options, &diagnostics) : NULL;
    if (score && !first) {
        Engine *const second = engine_new(score, &options, &diagnostics);
        CHECK(second && engine_output_count(second) == 1);
        engine_free(second);
    }
    loaded_score_release(score);
    engine_free(first);
    audio_assets_free(options.assets);
    return first != NULL;
}

static void a_score_stays_whole_when_an_engine_fails(void)
{
    CHECK(fail_each_allocation(load_and_try_again, "tests/runtime/many-parts.asco") > 300);
}

static bool open_library(const void *path)
{
    CollaOptions options = COLLA_OPTIONS(8000);
    options.follow = COLLA_FOLLOW_NOTHING;
    options.diagnostic = keep_text;
    options.use_osc = true;
    options.use_cameras = true;
    Colla *const colla = colla_open(path, &options);
    colla_close(colla);
    return colla != NULL;
}

static void the_library_closes_its_files_and_sockets_when_it_fails(void)
{
    const uint32_t descriptor_count = count_descriptors();
    CHECK(fail_each_allocation(open_library, "tests/runtime/choruses.asco") > 100);
    CHECK(count_descriptors() == descriptor_count);
}

static void a_load_that_fails_leaves_no_sound_or_folder_open(void)
{
    const uint32_t descriptor_count = count_descriptors();
    CHECK(fail_each_allocation(load_engine, "tests/runtime/found-files.asco") > 100);
    CHECK(count_descriptors() == descriptor_count);
}

int main(void)
{
    RUN(any_allocation_of_an_import_may_fail);
    RUN(a_score_stays_whole_when_an_engine_fails);
    RUN(a_load_that_fails_leaves_no_sound_or_folder_open);
    RUN(the_library_closes_its_files_and_sockets_when_it_fails);
}
