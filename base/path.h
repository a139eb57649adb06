// Paths as text, however a Mac or Windows spells them. Nothing here looks at the disk.
// Thread: any for those that take no arena; else any but the audio thread.
#ifndef COLLA_BASE_PATH_H
#define COLLA_BASE_PATH_H

#include "base/arena.h"

// In a packed piece: the folder with the files that came from outside its own, and its page.
#define PACKED_FOLDER "packed-files"
#define PACKED_PAGE "colla-pack.html"

const char *path_base_name(const char *path);
// From the last dot of the base name on, or "".
const char *path_ending(const char *path);
// Whether that is one of the `endings`, which have blanks between them, in any letter case.
bool path_has_ending(const char *path, const char *endings);

// Takes `.`, `a/..` and doubled slashes out, in place.
void path_normalize(char *path);

// With slashes for backslashes, also for those that a string has read as \n or \t.
char *path_with_slashes(Arena *arena, const char *path);

// In UTF-8, with composed accents. A byte that is not UTF-8 is taken as Windows-1252.
char *path_compose(Arena *arena, const char *path);
// The same, with slashes and in one letter case: equal for names that a Mac takes for one.
char *path_fold(Arena *arena, const char *path);

// Whether a name in a folder is hidden, or was left there by a system or by `colla pack`.
bool path_is_clutter(const char *name);

// Where a pack holds a file, from its top. `path` is absolute, or starts with `score_folder`.
const char *path_in_pack(Arena *arena, const char *score_folder, const char *path);
// Whether a place in a pack is that of a file from outside the score's folder.
bool path_is_from_outside(const char *place);

#endif
