#include "audio/kit/setup.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

struct SharedThing {
    const char *key;
    void *thing;
    SharedThing *next;
};

bool setup_refuse(Setup *setup, Place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    diagnostics_report(setup->diagnostics, SEVERITY_ERROR, place, format, arguments);
    va_end(arguments);
    return false;
}

bool setup_has_room(Setup *setup, Place place)
{
    enum { MAX_GIB = 4 };
    const uint64_t bytes = setup->arena.total_bytes + setup->hot.total_bytes +
                           setup->claimed_bytes + assets_bytes(setup->assets);
    setup->is_full = bytes >> 30U >= MAX_GIB;
    return !setup->is_full ||
           setup_refuse(setup, place, "the nodes up to here need more than the limit of %d GiB",
                        MAX_GIB);
}

bool setup_claim(Setup *setup, uint64_t bytes, Place place)
{
    setup->claimed_bytes += bytes;
    return setup_has_room(setup, place);
}

const char *setup_hint(Setup *setup, const Suggestion *suggestion)
{
    return suggestion->best ? arena_format(&setup->arena, "; did you mean `%s`?", suggestion->best)
                            : "";
}

void **setup_shared(Setup *setup, const char *key_format, ...)
{
    char key[PATH_MAX + 64];
    va_list arguments;
    va_start(arguments, key_format);
    vsnprintf(key, sizeof key, key_format, arguments);
    va_end(arguments);
    for (SharedThing *shared = setup->shared; shared; shared = shared->next) {
        if (strcmp(shared->key, key) == 0) {
            return &shared->thing;
        }
    }
    SharedThing *const shared = ARENA_NEW(&setup->arena, SharedThing, 1);
    *shared = (SharedThing){arena_copy_text(&setup->arena, key, strlen(key)), NULL, setup->shared};
    setup->shared = shared;
    return &shared->thing;
}

void setup_on_free(Setup *setup, void (*release)(void *), void *thing)
{
    arena_on_free(&setup->arena, release, thing);
}

const char *setup_locate(Setup *setup, Place place, const char *name)
{
    const char *const referrer = place.source ? place.source->path : NULL;
    return files_locate(setup->files, files_join(&setup->arena, referrer, name));
}

const Resampler *setup_resampler(Setup *setup, Ratio ratio, ResamplerQuality quality)
{
    Asset *const asset = assets_take(setup->assets, "resampler %s %u/%u %u %g %g %d",
                                     setup->kernels->name, ratio.top, ratio.bottom, quality.span,
                                     quality.cutoff, quality.steepness, quality.any_phase);
    if (!asset->thing) {
        Resampler *const resampler = ARENA_NEW(&asset->arena, Resampler, 1);
        *resampler =
            resampler_design(&asset->arena, setup->kernels, ratio.top, ratio.bottom, quality);
        asset->thing = resampler;
    }
    return asset->thing;
}

const Fourier *setup_fourier(Setup *setup, uint32_t size)
{
    void **const slot = setup_shared(setup, "fourier %u", size);
    if (!*slot) {
        *slot = fourier_new(size);
        setup_on_free(setup, fourier_free, *slot);
    }
    return *slot;
}

void setup_free(Setup *setup)
{
    arena_free(&setup->arena);
    arena_free(&setup->hot);
}
