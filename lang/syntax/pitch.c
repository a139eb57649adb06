#include "lang/syntax/pitch.h"

#include "lang/values/value.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static const char *skip_accidentals(const char *at, double *semitones)
{
    for (;; ++at) {
        const bool sharp_sign = strncmp(at, "♯", 3) == 0;
        const bool flat_sign = strncmp(at, "♭", 3) == 0;
        if (!sharp_sign && !flat_sign && *at != '#' && *at != 'x' && *at != 'b') {
            return at;
        }
        if (*at == 'x') {
            *semitones += 2;
        } else {
            *semitones += *at == '#' || sharp_sign ? 1 : -1;
        }
        at += sharp_sign || flat_sign ? 2 : 0;
    }
}

// letter accidental* octave accidental* [('+' | '-') cents]
size_t pitch_read_name(const char *text, double *midicents)
{
    static const int8_t steps[] = {9, 11, 0, 2, 4, 5, 7};
    const int letter = tolower((unsigned char)text[0]) - 'a';
    if (letter < 0 || letter > 6) {
        return 0;
    }
    double semitones = steps[letter];
    const char *at = skip_accidentals(text + 1, &semitones);
    const bool below_zero = *at == '-';
    at += below_zero;
    if (!isdigit((unsigned char)*at)) {
        return 0;
    }
    int octave = *at++ - '0';
    if (octave == 1 && *at == '0') {
        octave = 10;
        ++at;
    }
    at = skip_accidentals(at, &semitones);
    Value cents = value_integer(0);
    at += *at == '+' || *at == '-' ? value_read_number(at, &cents) : 0;
    *midicents =
        100 * (semitones + 12 * ((below_zero ? -octave : octave) + 1)) + value_number(cents);
    return (size_t)(at - text);
}

void pitch_write_name(double midicents, bool flat, char text[PITCH_NAME_BYTES])
{
    static const char *const names[2][12] = {
        {"C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"},
        {"C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"}};
    const int whole = (int)lround(fmax(0, fmin(midicents, 20000)));
    const int key = (whole + 49 + flat) / 100;
    const int length =
        snprintf(text, PITCH_NAME_BYTES, "%s%d", names[flat][key % 12], key / 12 - 1);
    if (whole != 100 * key) {
        snprintf(text + length, PITCH_NAME_BYTES - (size_t)length, "%+d", whole - 100 * key);
    }
}
