// Fails each allocation of a load in turn: every request to an arena, and every one that an arena
// makes of the system. The linker sends them through the wrappers below.
#include "base/arena.h"
#include "runtime/engine/engine.h"
#include "tests/support/check.h"

#include <fcntl.h>
#include <unistd.h>

enum { MAX_BLOCKS = 4096, MAX_DESCRIPTORS = 256 };

static const char SCORE_PATH[] = "tests/runtime/many-parts.asco";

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
    const uint32_t descriptor_count = count_descriptors();
    for (uint64_t number = 1;; ++number) {
        said[0] = '\0';
        countdown = number;
        const bool loaded = load(context);
        const bool has_failed = countdown == 0;
        countdown = 0;
        if (loaded == has_failed || block_count || count_descriptors() != descriptor_count) {
            check_fail(__FILE__, __LINE__,
                       "allocation %d: loaded %d, %u blocks and %u files are left", (int)number,
                       loaded, block_count, count_descriptors() - descriptor_count);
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

static void any_allocation_of_a_load_may_fail(void)
{
    CHECK(fail_each_allocation(load_engine, SCORE_PATH) > 300);
    CHECK(fail_each_allocation(load_engine, "scores/lanterns/phrase.musicxml") > 300);
}

// As a reload does: the score is used again after its first engine has failed.
static bool load_and_try_again(const void *path)
{
    Diagnostics diagnostics = {.show = keep_text};
    LoadedScore *const score = loaded_score_new(path, 0, &diagnostics);
    Engine *const first = score ? engine_new(score, &OPTIONS, &diagnostics) : NULL;
    if (score && !first) {
        Engine *const second = engine_new(score, &OPTIONS, &diagnostics);
        CHECK(second && engine_output_count(second) == 1);
        engine_free(second);
    }
    loaded_score_release(score);
    engine_free(first);
    return first != NULL;
}

static void a_score_stays_whole_when_an_engine_fails(void)
{
    CHECK(fail_each_allocation(load_and_try_again, SCORE_PATH) > 300);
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

static void the_library_stops_its_services_when_it_fails(void)
{
    CHECK(fail_each_allocation(open_library, "tests/runtime/choruses.asco") > 100);
}

int main(void)
{
    RUN(any_allocation_of_a_load_may_fail);
    RUN(a_score_stays_whole_when_an_engine_fails);
    RUN(the_library_stops_its_services_when_it_fails);
}
