#include "audio/kit/assets.h"

#include <stdio.h>
#include <string.h>

// An entry lives in its asset's arena.
typedef struct AssetEntry {
    Asset asset;
    const char *key; // NULL once it is retired
    uint32_t use_count;
    struct AssetEntry *next;
} AssetEntry;

typedef struct AssetUse {
    AssetEntry *entry;
    const char *name; // may be NULL
    bool is_repeat;   // the share has another use of the entry
    struct AssetUse *next;
} AssetUse;

struct AssetShare {
    AudioAssets *store;
    const Wiring *wiring;
    Arena *arena;
    AssetUse *uses;          // the latest first
    const AssetUse *counted; // it and the earlier ones are in `counted_bytes`
    uint64_t counted_bytes;
    AssetShare *next;
};

struct AudioAssets {
    Arena arena;
    AssetEntry *entries;
    AssetShare *shares;
    bool has_owner;
};

typedef struct Founding {
    Arena *arena;
    size_t size_bytes;
    void *block;
} Founding;

static void allocate_first(void *context)
{
    Founding *const founding = context;
    founding->block = arena_alloc(founding->arena, 1, founding->size_bytes);
}

// The first block of a new arena that outlasts a load which runs out of memory.
static void *begin_lasting(Arena *arena, size_t size_bytes)
{
    Founding founding = {arena, size_bytes, NULL};
    if (arena_attempt(allocate_first, &founding)) {
        return founding.block;
    }
    return arena_alloc(&(Arena){0}, SIZE_MAX, 1); // passes the failure on
}

AudioAssets *audio_assets_new(void)
{
    Arena arena = {0};
    AudioAssets *const store = begin_lasting(&arena, sizeof *store);
    *store = (AudioAssets){.arena = arena, .has_owner = true};
    return store;
}

static void drop_unused(AudioAssets *store, bool only_empty)
{
    for (AssetEntry **link = &store->entries; *link;) {
        AssetEntry *const entry = *link;
        if (entry->use_count > 0 || (only_empty && entry->asset.thing)) {
            link = &entry->next;
        } else {
            *link = entry->next;
            arena_free(&entry->asset.arena);
        }
    }
}

static void free_if_forsaken(AudioAssets *store)
{
    if (!store->has_owner && !store->shares) {
        drop_unused(store, false);
        arena_free(&store->arena);
    }
}

void audio_assets_free(AudioAssets *assets)
{
    if (assets) {
        assets->has_owner = false;
        free_if_forsaken(assets);
    }
}

static void leave(void *thing)
{
    const AssetShare *const share = thing;
    for (const AssetUse *use = share->uses; use; use = use->next) {
        --use->entry->use_count;
    }
    AssetShare **link = &share->store->shares;
    while (*link != share) {
        link = &(*link)->next;
    }
    *link = share->next;
    drop_unused(share->store, true);
    free_if_forsaken(share->store);
}

AssetShare *assets_join(AudioAssets *assets, const Wiring *wiring, Arena *arena)
{
    AssetShare *const share = ARENA_NEW(arena, AssetShare, 1);
    if (!assets) {
        assets = audio_assets_new();
        assets->has_owner = false;
    }
    *share =
        (AssetShare){.store = assets, .wiring = wiring, .arena = arena, .next = assets->shares};
    assets->shares = share;
    arena_on_free(arena, leave, share);
    return share;
}

static AssetUse *add_use(AssetShare *share, AssetEntry *entry)
{
    AssetUse *const use = ARENA_NEW(share->arena, AssetUse, 1);
    *use = (AssetUse){.entry = entry, .next = share->uses};
    share->uses = use;
    ++entry->use_count;
    return use;
}

static AssetUse *find_use(const AssetShare *share, const AssetEntry *entry)
{
    AssetUse *use = share->uses;
    while (use && use->entry != entry) {
        use = use->next;
    }
    return use;
}

static AssetEntry *add_entry(AudioAssets *store, const char *key)
{
    Arena arena = {0};
    const size_t key_bytes = strlen(key) + 1;
    AssetEntry *const entry = begin_lasting(&arena, sizeof *entry + key_bytes);
    *entry = (AssetEntry){.asset.arena = arena, .next = store->entries};
    entry->key = memcpy(entry + 1, key, key_bytes);
    store->entries = entry;
    return entry;
}

Asset *assets_take(AssetShare *share, const char *key_format, ...)
{
    va_list arguments;
    va_start(arguments, key_format);
    const size_t key_bytes = (size_t)vsnprintf(NULL, 0, key_format, arguments) + 1;
    va_end(arguments);
    char *const key = ARENA_NEW(share->arena, char, key_bytes);
    va_start(arguments, key_format);
    vsnprintf(key, key_bytes, key_format, arguments);
    va_end(arguments);

    AssetEntry *entry = share->store->entries;
    while (entry && !(entry->key && strcmp(entry->key, key) == 0)) {
        entry = entry->next;
    }
    if (!entry) {
        entry = add_entry(share->store, key);
    }
    if (!find_use(share, entry)) {
        add_use(share, entry);
    }
    return &entry->asset;
}

void assets_name(AssetShare *share, Asset *asset, const char *name)
{
    AssetEntry *const entry = (AssetEntry *)asset;
    const bool is_repeat = find_use(share, entry) != NULL;
    AssetUse *const use = add_use(share, entry);
    use->name = name;
    use->is_repeat = is_repeat;
}

static AssetEntry *find_named(const AssetShare *share, const char *name)
{
    for (const AssetUse *use = share->uses; use; use = use->next) {
        if (use->name && strcmp(use->name, name) == 0) {
            return use->entry;
        }
    }
    return NULL;
}

Asset *assets_recall(AssetShare *share, const char *name)
{
    AssetEntry *entry = find_named(share, name);
    for (const AssetShare *other = share->store->shares; other && !entry; other = other->next) {
        if (other != share && other->wiring == share->wiring && (entry = find_named(other, name))) {
            assets_name(share, &entry->asset, name);
        }
    }
    return entry ? &entry->asset : NULL;
}

void assets_retire(Asset *asset)
{
    ((AssetEntry *)asset)->key = NULL;
}

uint64_t assets_bytes(AssetShare *share)
{
    for (const AssetUse *use = share->uses; use != share->counted; use = use->next) {
        share->counted_bytes += use->is_repeat ? 0 : use->entry->asset.arena.total_bytes;
    }
    share->counted = share->uses;
    return share->counted_bytes;
}

void assets_drop_unused(const AssetShare *share)
{
    drop_unused(share->store, false);
}
