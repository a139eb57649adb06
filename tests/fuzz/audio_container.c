// The inspection of a sound file's layout stays within the file, whatever its sizes say.
#include "audio/sound_file/container.h"

#include <stdlib.h>
#include <string.h>

static int64_t read_bytes(void *context, void *bytes, int64_t count, int64_t offset)
{
    const ByteSource *const memory = context;
    const int64_t left = memory->size_bytes - offset;
    if (left <= 0) {
        return 0;
    }
    count = count < left ? count : left;
    memcpy(bytes, (const char *)memory->context + offset, (size_t)count);
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    ByteSource memory = {NULL, (void *)bytes, (int64_t)length};
    const ByteSource file = {read_bytes, &memory, memory.size_bytes};
    int64_t start = 0;
    do {
        const Container found = container_inspect(&file, start);
        const bool goes_back = found.next_part && found.next_part <= start;
        if (found.start < start || found.start > found.end || found.end > file.size_bytes ||
            found.repair_count > MAX_REPAIRS || goes_back) {
            abort();
        }
        start = found.next_part;
    } while (start);
    return 0;
}
