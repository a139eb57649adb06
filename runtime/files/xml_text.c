#include "runtime/files/xml_text.h"

#include "base/text.h"

#include <string.h>

void xml_write_text(FILE *stream, const char *text)
{
    for (size_t left = strlen(text), length = 0; left > 0; text += length, left -= length) {
        uint32_t character = 0;
        length = text_read_character(text, left, &character);
        char bytes[TEXT_CHARACTER_BYTES];
        if (character < 0x80 && strchr("<>&\"\t", (int)character)) {
            fprintf(stream, "&#%u;", character);
        } else if ((character < ' ' && character != '\n') || character == 0xFFFE ||
                   character == 0xFFFF) {
            fputc('?', stream); // XML has no way to write these
        } else {
            fwrite(bytes, 1, text_write_character(character, bytes), stream);
        }
    }
}
