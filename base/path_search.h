// Finds a file by a name that was right on a Mac or on Windows: in another letter case, with its
// accents composed otherwise, or with backslashes. Thread: any but the audio thread.
#ifndef COLLA_BASE_PATH_SEARCH_H
#define COLLA_BASE_PATH_SEARCH_H

#include "base/arena.h"

typedef struct FolderListing FolderListing;

// A zeroed PathSearch is ready. It lists each folder once, and must always be given the same arena.
typedef struct PathSearch {
    FolderListing *listings;
} PathSearch;

// `path` itself if it exists; else the one file or folder that it can mean, or NULL. If it starts
// with `known_folder`, that much is taken as it is.
const char *path_search(PathSearch *search, Arena *arena, const char *known_folder,
                        const char *path);

// Why there is no such file, as a phrase that can follow its name.
const char *path_explain_missing(Arena *arena, const char *path);

// What a file that starts so is, if a system has left it in the place of the real one; else NULL.
const char *path_explain_placeholder(const char *bytes, size_t length_bytes);

#endif
