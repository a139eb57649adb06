# As a script, writes a C file that holds INPUT as `SYMBOL[]`, with a NUL after its SYMBOL_BYTES.
file(READ ${INPUT} bytes HEX)
string(REGEX REPLACE "(................................)" "\\1\n" bytes "${bytes}")
string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${bytes}")
file(WRITE ${OUTPUT} "#include <stddef.h>
const unsigned char ${SYMBOL}[] = {${bytes} 0};
const size_t ${SYMBOL}_BYTES = sizeof ${SYMBOL} - 1;
")
