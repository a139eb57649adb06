// The store behind AudioAssets, and one graph's share in it. Thread: the loading thread.
#ifndef COLLA_AUDIO_KIT_ASSETS_H
#define COLLA_AUDIO_KIT_ASSETS_H

#include "audio/audio.h"

// The first graph to need it fills it in, and sets `thing` last. From then on it is constant.
typedef struct Asset {
    Arena arena;
    void *thing;
} Asset;

typedef struct AssetShare AssetShare;

// The share lasts as long as `arena`. With `assets` NULL, it has a store of its own.
AssetShare *assets_join(AudioAssets *assets, const Wiring *wiring, Arena *arena);

// The asset with this key, which says all that it is made from; an empty one if there is none yet.
// A key may hold an address within another asset of the share.
Asset *assets_take(AssetShare *share, const char *key_format, ...)
    __attribute__((format(printf, 2, 3)));

// A file may change while a score runs. To name an asset binds it to that name for all graphs of
// the share's Wiring, which then recall it without looking at the file. NULL if it has none.
void assets_name(AssetShare *share, Asset *asset, const char *name);
Asset *assets_recall(AssetShare *share, const char *name);

// Its key no longer finds it. Those who have it keep it.
void assets_retire(Asset *asset);

// The memory of the share's assets. Call it only when none is half made.
uint64_t assets_bytes(AssetShare *share);

void assets_drop_unused(const AssetShare *share);

#endif
