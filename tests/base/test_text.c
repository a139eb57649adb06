#include "base/text.h"
#include "tests/support/check.h"

#define DECODED(arena, literal) text_decode(arena, literal, sizeof(literal) - 1, &(size_t){0})

static void test_encodings(void)
{
    Arena arena = {0};
    CHECK_TEXT(DECODED(&arena, "\xEF\xBB\xBF"
                               "é\xEF\xBB\xBF!"),
               "é!");
    CHECK_TEXT(DECODED(&arena, "\xFF\xFE\xE9\0\x34\xD8\x1E\xDD"), "é𝄞");
    CHECK_TEXT(DECODED(&arena, "\xFE\xFF\0\xE9\0!"), "é!");
    CHECK_TEXT(DECODED(&arena, "B\0P\0M\0"), "BPM");
    CHECK_TEXT(DECODED(&arena, "\0B\0P\0M"), "BPM");
    CHECK_TEXT(DECODED(&arena, "\xFF\xFE\0\0\xE9\0\0\0"), "é");
    CHECK_TEXT(DECODED(&arena, "\xE9t\xE9 \x93\x80\x94"), "été “€”");
    // An overlong form is not UTF-8, and half a surrogate pair is no character.
    CHECK_TEXT(DECODED(&arena, "\xC0\xAF"), "À¯");
    CHECK_TEXT(DECODED(&arena, "\xFF\xFE\x34\xD8!\0"), "\xEF\xBF\xBD!");
    arena_free(&arena);
}

static void test_line_ends_and_padding(void)
{
    Arena arena = {0};
    CHECK_TEXT(DECODED(&arena, "a\r\nb\rc\n\r\nd\x1A"), "a\nb\nc\n\nd");
    CHECK_TEXT(DECODED(&arena, "padded text\0\0"), "padded text");
    CHECK_TEXT(DECODED(&arena, ""), "");
    CHECK(!DECODED(&arena, "RIFF\x24\x08\0\0WAVEfmt "));
    arena_free(&arena);
}

static void test_numbers(void)
{
    static const struct {
        const char *text;
        size_t length;
        double value;
    } cases[] = {{"7", 1, 7},
                 {"7.", 2, 7},
                 {".25s", 3, 0.25},
                 {"2e-3", 4, 2e-3},
                 {"2..5", 1, 2},
                 {"3e", 1, 3},
                 {"0.1", 3, 0.1},
                 {"000.00120", 9, 0.0012},
                 {"1e999999", 8, INFINITY},
                 {".", 0, 0}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; ++i) {
        CHECK(text_number_length(cases[i].text) == cases[i].length);
        CHECK(text_read_number(cases[i].text, cases[i].length) == cases[i].value);
    }
    char text[TEXT_NUMBER_BYTES];
    text_write_number(2.0 / 3, 4, text);
    CHECK_TEXT(text, "0.6667");
}

int main(void)
{
    RUN(test_encodings);
    RUN(test_line_ends_and_padding);
    RUN(test_numbers);
}
