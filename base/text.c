#include "base/text.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BYTE_ORDER_MARK = 0xFEFF, REPLACEMENT = 0xFFFD, SNIFFED_BYTES = 512, MAX_DIGITS = 40 };

typedef struct Encoding {
    size_t unit_bytes;
    bool big_endian;
} Encoding;

static uint32_t from_windows_1252(uint32_t byte)
{
    static const uint16_t high[32] = {
        0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178};
    return byte >= 0x80 && byte < 0xA0 ? high[byte - 0x80] : byte;
}

static bool is_scalar(uint32_t character)
{
    return character <= 0x10FFFF && (character < 0xD800 || character > 0xDFFF);
}

size_t text_read_character(const char *bytes, size_t length_bytes, uint32_t *character)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint32_t lead = (unsigned char)bytes[0];
    const size_t length = lead >= 0xF8 ? 1 : 1U + (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0);
    uint32_t value = lead & (0xFFU >> (length + 1));
    size_t read = 1;
    while (read < length && read < length_bytes && ((unsigned char)bytes[read] & 0xC0U) == 0x80) {
        value = value << 6U | ((unsigned char)bytes[read++] & 0x3FU);
    }
    if (length == 1 || read < length || value < least[length] || !is_scalar(value)) {
        *character = from_windows_1252(lead);
        return 1;
    }
    *character = value;
    return length;
}

size_t text_write_character(uint32_t character, char bytes[TEXT_CHARACTER_BYTES])
{
    static const uint8_t leads[] = {0, 0, 0xC0, 0xE0, 0xF0};
    if (!is_scalar(character)) {
        character = REPLACEMENT;
    }
    const size_t length = 1U + (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    for (size_t i = length - 1; i > 0; --i) {
        bytes[i] = (char)(0x80U | (character & 0x3FU));
        character >>= 6U;
    }
    bytes[0] = (char)(leads[length] | character);
    return length;
}

static const char REPLACEMENT_BYTES[] = "\xEF\xBF\xBD";

// How much of the text is UTF-8, from its start.
static size_t valid_length(const char *text)
{
    size_t length = 0;
    for (size_t read = 0; text[length]; length += read) {
        uint32_t character = 0;
        read = text_read_character(text + length, TEXT_CHARACTER_BYTES, &character);
        if (read == 1 && character >= 0x80) {
            break;
        }
    }
    return length;
}

char *text_repair(Arena *arena, const char *text)
{
    const size_t first = valid_length(text);
    char *const repaired = ARENA_NEW(arena, char, first + 3 * strlen(text + first) + 1);
    for (char *to = repaired; *text;) {
        const size_t length = valid_length(text);
        to = length ? stpncpy(to, text, length) : stpcpy(to, REPLACEMENT_BYTES);
        text += length ? length : 1;
    }
    return repaired;
}

void text_put(FILE *stream, const char *text)
{
    while (*text) {
        const size_t length = valid_length(text);
        fwrite(length ? text : REPLACEMENT_BYTES, 1, length ? length : strlen(REPLACEMENT_BYTES),
               stream);
        text += length ? length : 1;
    }
}

// UTF-16 without a mark shows by its zero bytes, which all fall on one side of the pairs.
static Encoding detect(const char *bytes, size_t length)
{
    if (length >= 4 && (!memcmp(bytes, "\xFF\xFE\0\0", 4) || !memcmp(bytes, "\0\0\xFE\xFF", 4))) {
        return (Encoding){4, bytes[0] == 0};
    }
    if (length >= 2 && (!memcmp(bytes, "\xFF\xFE", 2) || !memcmp(bytes, "\xFE\xFF", 2))) {
        return (Encoding){2, bytes[0] == '\xFE'};
    }
    const size_t sniffed = length < SNIFFED_BYTES ? length : SNIFFED_BYTES;
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < sniffed; ++i) {
        zeros[i % 2] += bytes[i] == 0;
    }
    const bool big_endian = zeros[0] > zeros[1];
    const bool wide = zeros[!big_endian] > sniffed / 4 && zeros[big_endian] <= sniffed / 32;
    return (Encoding){wide ? 2 : 1, big_endian};
}

static uint32_t read_unit(Encoding encoding, const char *bytes)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.unit_bytes; ++i) {
        const size_t at = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
        unit = unit << 8U | (unsigned char)bytes[at];
    }
    return unit;
}

static size_t read_encoded(Encoding encoding, const char *bytes, size_t length, uint32_t *character)
{
    if (encoding.unit_bytes == 1) {
        return text_read_character(bytes, length, character);
    }
    *character = read_unit(encoding, bytes);
    if (encoding.unit_bytes == 2 && length >= 4 && *character >> 10U == 0x36) {
        const uint32_t low = read_unit(encoding, bytes + 2);
        if (low >> 10U == 0x37) {
            *character = 0x10000 + ((*character & 0x3FFU) << 10U | (low & 0x3FFU));
            return 4;
        }
    }
    return encoding.unit_bytes;
}

char *text_decode(Arena *arena, const char *bytes, size_t length_bytes, size_t *decoded_bytes)
{
    const Encoding encoding = detect(bytes, length_bytes);
    size_t room = length_bytes + 1;
    for (size_t i = 0; i < length_bytes; ++i) {
        room += (unsigned char)bytes[i] >= 0x80 || encoding.unit_bytes > 1 ? 2 : 0;
    }
    char *const text = ARENA_NEW(arena, char, room);
    size_t written = 0;
    uint32_t previous = 0;
    bool padded = false; // some editors end a file with NULs or a control-Z
    for (size_t at = 0; length_bytes - at >= encoding.unit_bytes;) {
        uint32_t character = 0;
        at += read_encoded(encoding, bytes + at, length_bytes - at, &character);
        const bool line_end = character == '\r' || character == 0x2028 || character == 0x2029;
        if (character == 0 || (character == 0x1A && at == length_bytes)) {
            padded = true;
        } else if (padded) {
            return NULL;
        } else if (character != BYTE_ORDER_MARK && !(character == '\n' && previous == '\r')) {
            written += text_write_character(line_end ? '\n' : character, text + written);
        }
        previous = character;
    }
    *decoded_bytes = written;
    return text;
}

static size_t count_digits(const char *text)
{
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9') {
        ++count;
    }
    return count;
}

size_t text_number_length(const char *text)
{
    size_t length = count_digits(text);
    if (text[length] == '.' && text[length + 1] != '.') {
        const size_t decimals = count_digits(text + length + 1);
        length += length || decimals ? decimals + 1 : 0;
    }
    if (length && (text[length] == 'e' || text[length] == 'E')) {
        const size_t mark = text[length + 1] == '-' || text[length + 1] == '+' ? 2 : 1;
        const size_t digits = count_digits(text + length + mark);
        length += digits ? mark + digits : 0;
    }
    return length;
}

// The point is folded into the exponent, so that the locale's decimal mark plays no part.
double text_read_number(const char *text, size_t length_bytes)
{
    char plain[MAX_DIGITS + TEXT_NUMBER_BYTES];
    size_t digits = 0;
    long exponent = 0;
    bool after_point = false;
    for (size_t i = 0; i < length_bytes; ++i) {
        if (text[i] == 'e' || text[i] == 'E') {
            const long written = strtol(text + i + 1, NULL, 10);
            exponent += (long)fmin(fmax((double)written, -100000), 100000);
            break;
        }
        if (text[i] == '.') {
            after_point = true;
        } else if (digits == MAX_DIGITS) {
            exponent += !after_point;
        } else {
            plain[digits] = text[i];
            digits += digits || text[i] != '0';
            exponent -= after_point;
        }
    }
    snprintf(plain + digits, TEXT_NUMBER_BYTES, "e%ld", exponent);
    return digits ? strtod(plain, NULL) : 0;
}

void text_write_number(double number, int digits, char text[TEXT_NUMBER_BYTES])
{
    snprintf(text, TEXT_NUMBER_BYTES, "%.*g", digits, number);
    char *const comma = strchr(text, ',');
    if (comma) {
        *comma = '.';
    }
}
