#include "lang/interp/osc_pattern.h"

#include <stddef.h>
#include <string.h>

enum { MAX_BYTES = 255 };

// Which beginnings of the address, by their lengths, match the pattern so far.
typedef struct Reached {
    bool at[MAX_BYTES + 1];
} Reached;

static bool is_in_set(const char *set, const char *end, char character)
{
    const bool negated = *set == '!';
    for (set += negated; set < end; ++set) {
        const bool is_range = set + 2 < end && set[1] == '-';
        if (is_range ? character >= set[0] && character <= set[2] : character == *set) {
            return !negated;
        }
        set += is_range ? 2 : 0;
    }
    return negated;
}

static void reach_words(const char *words, const char *end, const char *rest, bool *reached)
{
    for (size_t length = 0; words <= end; words += length + 1) {
        length = strcspn(words, ",}");
        if (strncmp(words, rest, length) == 0) {
            reached[length] = true;
        }
    }
}

// `end` is the last byte of the pattern's item.
static Reached step(const Reached *before, const char *item, const char *end, const char *address)
{
    Reached after = {0};
    for (size_t i = 0; i == 0 || address[i - 1]; ++i) {
        const bool is_plain = address[i] && address[i] != '/';
        if (*item == '*') {
            after.at[i] |= before->at[i];
            if (after.at[i] && is_plain) {
                after.at[i + 1] = true;
            }
        } else if (before->at[i] && *item == '{') {
            reach_words(item + 1, end, address + i, &after.at[i]);
        } else if (before->at[i] && is_plain && (*item == '[' || *item == '?')) {
            after.at[i + 1] = *item == '?' || is_in_set(item + 1, end, address[i]);
        } else if (before->at[i] && *item == address[i]) {
            after.at[i + 1] = true;
        }
    }
    return after;
}

bool osc_pattern_matches(const char *pattern, const char *address)
{
    if (strcmp(pattern, address) == 0) {
        return true;
    }
    if (!strpbrk(pattern, "?*[{") || strlen(pattern) > MAX_BYTES || strlen(address) > MAX_BYTES) {
        return false;
    }
    Reached reached = {{true}};
    for (const char *item = pattern; *item; ++item) {
        const char *end = item;
        if (*item == '[' || *item == '{') {
            end = strchr(item, *item == '[' ? ']' : '}');
        }
        if (!end) {
            return false;
        }
        reached = step(&reached, item, end, address);
        item = end;
    }
    return reached.at[strlen(address)];
}
