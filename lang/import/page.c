#include "lang/import/page.h"

#include "lang/syntax/lexical.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void page_add(Page *page, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t wanted = page->length + (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    if (wanted > page->capacity) {
        page->capacity = 2 * wanted;
        char *const larger = ARENA_NEW(page->arena, char, page->capacity);
        if (page->length) {
            memcpy(larger, page->text, page->length);
        }
        page->text = larger;
    }
    va_start(arguments, format);
    page->length +=
        (size_t)vsnprintf(page->text + page->length, wanted - page->length, format, arguments);
    va_end(arguments);
}

void page_add_label(Page *page, const char *label)
{
    static const char *const reserved[] = {"fermata", "hook", "jump", "pizz", "staccato"};
    const Word word = {label, strlen(label)};
    bool plain = word.length && identifier_length(label) == word.length;
    for (size_t i = 0; i < sizeof reserved / sizeof *reserved; ++i) {
        plain &= !word_is(word, reserved[i]);
    }
    page_add(page, plain ? " " : " \"");
    for (const char *at = label; *at; ++at) {
        page_add(page, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
    }
    page_add(page, "%s", plain ? "" : "\"");
}

void label_make_safe(char *label, bool joined)
{
    for (char *at = label; *at; ++at) {
        *at = (char)(iscntrl((unsigned char)*at) || *at == '"' || *at == '\\' ? ' ' : *at);
        *at = (char)(*at == ' ' && joined ? '_' : *at);
    }
}
