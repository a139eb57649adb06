// What counts as a blank, a comment, a string or a word in a score. Each function that returns a
// length measures the thing that starts `text`, and gives 0 if none does. Thread: any.
#ifndef COLLA_LANG_SYNTAX_LEXICAL_H
#define COLLA_LANG_SYNTAX_LEXICAL_H

#include <ctype.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef struct Word {
    const char *bytes;
    size_t length;
} Word;

static inline bool text_starts(const char *text, const char *prefix)
{
    while (*prefix && *text == *prefix) {
        ++text;
        ++prefix;
    }
    return !*prefix;
}

// No-break, thin and zero-width spaces are blanks too.
static inline size_t blank_length(const char *text)
{
    switch (text[0]) {
    case ' ':
    case '\t':
    case '\f':
    case '\v': return 1;
    case '\xC2': return text[1] == '\xA0' ? 2 : 0;
    case '\xE2':
        return text[1] == '\x80' && ((unsigned char)text[2] <= 0x8B || text[2] == '\xAF') ? 3 : 0;
    case '\xE3': return text_starts(text, "\xE3\x80\x80") ? 3 : 0;
    default: return 0;
    }
}

static inline size_t comment_length(const char *text)
{
    if (text[0] == ';' || (text[0] == '/' && text[1] == '/')) {
        return strcspn(text, "\n");
    }
    if (text[0] == '/' && text[1] == '*') {
        const char *const end = strstr(text + 2, "*/");
        return end ? (size_t)(end + 2 - text) : strlen(text);
    }
    return 0;
}

static inline size_t curly_quote_length(const char *text)
{
    return text_starts(text, "\xE2\x80") && text[2] >= '\x9C' && text[2] <= '\x9E' ? 3 : 0;
}

// A string opened by a straight quote may hold curly ones.
static inline size_t string_length(const char *text)
{
    const size_t curly = curly_quote_length(text);
    if (text[0] != '"' && !curly) {
        return 0;
    }
    for (size_t i = curly ? curly : 1; text[i]; ++i) {
        if (text[i] == '"' || (curly && curly_quote_length(text + i))) {
            return i + (text[i] == '"' ? 1 : curly);
        }
        i += text[i] == '\\' && text[i + 1];
    }
    return 0;
}

// Letters of other alphabets count; the punctuation and signs from U+2000 to U+2FFF do not.
static inline size_t identifier_length(const char *text)
{
    size_t length = 0;
    for (;; ++length) {
        const unsigned char byte = (unsigned char)text[length];
        const bool foreign = byte >= 0x80 && byte != 0xE2 && !blank_length(text + length);
        if (!foreign && byte != '_' && (byte >= 0x80 || !isalnum(byte))) {
            return length;
        }
    }
}

static inline bool word_has_prefix(Word word, const char *prefix)
{
    size_t i = 0;
    while (prefix[i] && i < word.length && tolower((unsigned char)word.bytes[i]) == prefix[i]) {
        ++i;
    }
    return !prefix[i];
}

static inline bool word_is(Word word, const char *keyword)
{
    return word_has_prefix(word, keyword) && strlen(keyword) == word.length;
}

#endif
