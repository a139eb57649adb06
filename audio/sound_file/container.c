#include "audio/sound_file/container.h"

#include <string.h>

// A program that cannot know the size yet writes 0, or one beyond this.
static const uint64_t LARGEST_TRUE_BYTES = 0x7F000000;
static const uint64_t LARGEST_TRUE_WIDE_BYTES = UINT64_C(1) << 48U;
enum { MAX_CHUNKS = 10000, MAX_STRAY_BYTES = 1024, SCAN_BYTES = 1 << 14, ID3V1_BYTES = 128 };

typedef struct Inspection {
    const ByteSource *file;
    Container found;
} Inspection;

// Zeros stand for what lies outside the file.
static void get(const Inspection *self, int64_t offset, void *bytes, size_t count)
{
    memset(bytes, 0, count);
    if (offset >= 0) {
        self->file->read(self->file->context, bytes, (int64_t)count, offset);
    }
}

static bool has(const Inspection *self, int64_t offset, const char *mark)
{
    char bytes[16];
    get(self, offset, bytes, strlen(mark));
    return memcmp(bytes, mark, strlen(mark)) == 0;
}

static uint64_t number_at(const Inspection *self, int64_t offset, uint32_t width, bool big_endian)
{
    uint8_t bytes[8];
    get(self, offset, bytes, width);
    uint64_t number = 0;
    for (uint32_t i = 0; i < width; ++i) {
        number = number << 8U | bytes[big_endian ? i : width - 1 - i];
    }
    return number;
}

static int64_t skip_zeros(const Inspection *self, int64_t offset)
{
    for (; offset < self->found.end; offset += SCAN_BYTES) {
        uint8_t bytes[SCAN_BYTES];
        get(self, offset, bytes, sizeof bytes);
        for (int64_t i = 0; i < SCAN_BYTES && offset + i < self->found.end; ++i) {
            if (bytes[i]) {
                return offset + i;
            }
        }
    }
    return self->found.end;
}

static void skip_leading_tags(Inspection *self)
{
    enum { HEADER_BYTES = 10, HAS_FOOTER = 0x10 };
    Container *const found = &self->found;
    for (uint32_t i = 0; i < MAX_CHUNKS && has(self, found->start, "ID3"); ++i) {
        uint8_t header[HEADER_BYTES];
        get(self, found->start, header, sizeof header);
        int64_t size_bytes = 0;
        for (size_t j = 6; j < HEADER_BYTES; ++j) {
            size_bytes = size_bytes * 128 + header[j] % 128;
        }
        size_bytes += header[5] & HAS_FOOTER ? 2 * HEADER_BYTES : HEADER_BYTES;
        found->start = skip_zeros(self, found->start + size_bytes);
    }
}

static void cut_trailing_tags(Inspection *self)
{
    enum { APE_FOOTER_BYTES = 32 };
    Container *const found = &self->found;
    if (has(self, found->end - ID3V1_BYTES, "TAG")) {
        found->end -= ID3V1_BYTES;
    }
    const int64_t footer = found->end - APE_FOOTER_BYTES;
    if (has(self, footer, "APETAGEX")) {
        const bool has_header = number_at(self, footer + 20, 4, false) >> 31U;
        found->end -=
            (int64_t)number_at(self, footer + 12, 4, false) + (has_header ? APE_FOOTER_BYTES : 0);
    }
    if (found->end < found->start) {
        found->end = self->file->size_bytes;
    }
}

// ---- Formats that are made of chunks ----

typedef struct ChunkFormat {
    const char *mark, *data_name;
    uint32_t first_chunk, name_bytes, size_width, alignment;
    uint32_t counted_header_bytes; // that a chunk's size includes
    uint32_t data_header_bytes;    // ahead of the samples in their chunk
    bool big_endian;
    bool has_outer_size; // after the mark
} ChunkFormat;

static const ChunkFormat CHUNK_FORMATS[] = {{"RIFF", "data", 12, 4, 4, 2, 0, 0, false, true},
                                            {"RIFX", "data", 12, 4, 4, 2, 0, 0, true, true},
                                            {"RF64", "data", 12, 4, 4, 2, 0, 0, false, true},
                                            {"BW64", "data", 12, 4, 4, 2, 0, 0, false, true},
                                            {"FORM", "SSND", 12, 4, 4, 2, 0, 8, true, true},
                                            {"riff", "data", 40, 16, 8, 8, 24, 0, false, true},
                                            {"caff", "data", 8, 4, 8, 1, 0, 4, true, false}};

// A number in the header that counts the bytes from `origin` on.
typedef struct SizeField {
    int64_t offset;
    uint32_t width;
    int64_t origin;
} SizeField;

static bool is_placeholder(uint64_t size_bytes, uint32_t width)
{
    return size_bytes >= (width == 4 ? LARGEST_TRUE_BYTES : LARGEST_TRUE_WIDE_BYTES);
}

// False if the field cannot count that far.
static bool repair(Inspection *self, SizeField field)
{
    Container *const found = &self->found;
    const uint64_t wanted = (uint64_t)(found->end - field.origin);
    const bool fits = !is_placeholder(wanted, field.width);
    const uint64_t size_bytes = fits ? wanted : LARGEST_TRUE_BYTES;
    Repair *const mended = &found->repairs[found->repair_count++];
    *mended = (Repair){.offset = field.offset, .length_bytes = (uint8_t)field.width};
    for (uint32_t i = 0; i < field.width; ++i) {
        mended->bytes[found->is_big_endian ? field.width - 1 - i : i] =
            (uint8_t)(size_bytes >> 8 * i);
    }
    return fits;
}

static bool has_chunk_name(const Inspection *self, int64_t offset)
{
    uint8_t name[4];
    get(self, offset, name, sizeof name);
    for (size_t i = 0; i < sizeof name; ++i) {
        if (name[i] < ' ' || name[i] > '~') {
            return false;
        }
    }
    return true;
}

// Whether what follows the samples is a chunk or a tag, with or without padding ahead of it.
static bool is_trailer(const Inspection *self, const ChunkFormat *format, int64_t data_end,
                       bool outer_goes_on)
{
    for (int64_t at = data_end; at < data_end + format->alignment; ++at) {
        const uint64_t size_bytes =
            number_at(self, at + format->name_bytes, format->size_width, format->big_endian);
        const bool fits = size_bytes <= (uint64_t)(self->found.end - at);
        if ((has_chunk_name(self, at) && (fits || outer_goes_on)) || has(self, at, "APETAGEX") ||
            has(self, at, "ID3\2") || has(self, at, "ID3\3") || has(self, at, "ID3\4")) {
            return true;
        }
    }
    return false;
}

// `outer` has no width in a format that does not count its whole.
static void judge_sizes(Inspection *self, const ChunkFormat *format, SizeField data,
                        SizeField outer, int64_t samples_start)
{
    Container *const found = &self->found;
    const uint64_t stated_bytes = number_at(self, data.offset, data.width, format->big_endian);
    const uint64_t present_bytes = (uint64_t)(found->end - data.origin);
    if (stated_bytes > present_bytes + 1) {
        found->is_unfinished = is_placeholder(stated_bytes, data.width);
        found->is_cut_short = !found->is_unfinished;
    } else {
        const int64_t data_end = data.origin + (int64_t)stated_bytes;
        const uint64_t outer_bytes = number_at(self, outer.offset, outer.width, format->big_endian);
        const bool states_none = data_end <= samples_start;
        const bool outer_goes_on =
            !states_none && outer_bytes > (uint64_t)(data_end - outer.origin) + 8;
        const bool has_more = states_none ? found->end > samples_start
                                          : found->end - data_end > MAX_STRAY_BYTES &&
                                                skip_zeros(self, data_end) < found->end;
        found->is_followed = outer.width && outer_bytes < (uint64_t)found->end &&
                             has(self, outer.origin + (int64_t)outer_bytes, format->mark) &&
                             !states_none;
        found->is_unfinished =
            has_more && !found->is_followed &&
            !is_trailer(self, format, states_none ? samples_start : data_end, outer_goes_on);
    }
    if (found->is_unfinished && !repair(self, data)) {
        found->raw_start = samples_start;
    }
    if (found->is_unfinished && outer.width) {
        repair(self, outer);
    }
}

static void inspect_chunks(Inspection *self, const ChunkFormat *format)
{
    Container *const found = &self->found;
    const int64_t header_bytes = format->name_bytes + format->size_width;
    const int64_t uncounted_bytes = header_bytes - format->counted_header_bytes;
    SizeField outer = {found->start + format->name_bytes,
                       format->has_outer_size ? format->size_width : 0,
                       found->start + uncounted_bytes};
    int64_t wide_sizes = 0; // of an RF64
    int64_t at = found->start + format->first_chunk;
    found->is_big_endian = format->big_endian;
    found->has_known_mark = true;
    for (uint32_t i = 0; i < MAX_CHUNKS && at + header_bytes <= found->end; ++i) {
        SizeField size = {at + format->name_bytes, format->size_width, at + uncounted_bytes};
        const uint64_t size_bytes = number_at(self, size.offset, size.width, format->big_endian);
        if (has(self, at, format->data_name)) {
            if (wide_sizes && size_bytes == UINT32_MAX) {
                outer = (SizeField){wide_sizes, 8, outer.origin};
                size = (SizeField){wide_sizes + 8, 8, size.origin};
            }
            judge_sizes(self, format, size, outer, at + header_bytes + format->data_header_bytes);
            return;
        }
        if (size_bytes > (uint64_t)found->end || size_bytes < format->counted_header_bytes) {
            return;
        }
        if (has(self, at, "ds64")) {
            wide_sizes = at + header_bytes;
        }
        const int64_t length = uncounted_bytes + (int64_t)size_bytes;
        at += (length + format->alignment - 1) / format->alignment * format->alignment;
    }
}

static void inspect_sun(Inspection *self)
{
    static const ChunkFormat format = {".snd", "", 0, 4, 4, 1, 0, 0, true, false};
    const int64_t start = self->found.start;
    const SizeField data = {start + 8, 4, start + (int64_t)number_at(self, start + 4, 4, true)};
    self->found.is_big_endian = true;
    // This format has a proper way to state no length.
    if (data.origin <= self->found.end && number_at(self, data.offset, 4, true) != UINT32_MAX) {
        judge_sizes(self, &format, data, (SizeField){0}, data.origin);
    }
}

static void inspect_mp4(Inspection *self)
{
    Container *const found = &self->found;
    int64_t at = found->start;
    for (uint32_t i = 0; i < MAX_CHUNKS && !found->is_followed; ++i) {
        uint64_t size_bytes = number_at(self, at, 4, true);
        if (size_bytes == 1) {
            size_bytes = number_at(self, at + 8, 8, true);
        }
        if (size_bytes < 8 || size_bytes >= (uint64_t)(found->end - at)) {
            break;
        }
        at += (int64_t)size_bytes;
        found->is_followed = has(self, at + 4, "ftyp");
    }
    found->needs_ffmpeg = true;
}

// ---- Formats that are streams ----

// libsndfile reads only the first of several streams, and only one that has its last page.
static void inspect_ogg(Inspection *self)
{
    enum { HEADER_BYTES = 27, FIRST_PAGE = 2, LAST_PAGE = 4 };
    Container *const found = &self->found;
    uint32_t stream_count = 0;
    bool has_ended = false;
    int64_t at = found->start;
    for (uint8_t page[HEADER_BYTES + UINT8_MAX]; at < found->end;) {
        get(self, at, page, sizeof page);
        if (memcmp(page, "OggS", 4) != 0) {
            break;
        }
        at += HEADER_BYTES + page[HEADER_BYTES - 1];
        for (size_t i = 0; i < page[HEADER_BYTES - 1]; ++i) {
            at += page[HEADER_BYTES + i];
        }
        stream_count += (page[5] & FIRST_PAGE) != 0;
        has_ended = page[5] & LAST_PAGE && at <= found->end;
    }
    cut_trailing_tags(self);
    const bool goes_on = found->end - at > MAX_STRAY_BYTES && skip_zeros(self, at) < found->end;
    found->is_ogg = true;
    found->is_unfinished = !has_ended && !goes_on;
    found->needs_ffmpeg = stream_count != 1 || !has_ended || goes_on;
    found->end = found->needs_ffmpeg ? found->end : at;
}

static int64_t find_next_flac(const Inspection *self)
{
    enum { MARK_BYTES = 8, STREAM_INFO_BYTES = 34 };
    for (int64_t at = self->found.start + 1; at < self->found.end; at += SCAN_BYTES - MARK_BYTES) {
        char bytes[SCAN_BYTES];
        get(self, at, bytes, sizeof bytes);
        const char *const end = bytes + sizeof bytes - MARK_BYTES;
        for (const char *mark = bytes; (mark = memchr(mark, 'f', (size_t)(end - mark))); ++mark) {
            if (memcmp(mark, "fLaC", 4) == 0 && !(mark[4] & 0x7F) && !mark[5] && !mark[6] &&
                mark[7] == STREAM_INFO_BYTES) {
                return at + (mark - bytes);
            }
        }
    }
    return 0;
}

static void inspect_flac(Inspection *self)
{
    const uint64_t stated_frames =
        number_at(self, self->found.start + 21, 5, true) % (UINT64_C(1) << 36U);
    cut_trailing_tags(self);
    self->found.flac_frames = (int64_t)stated_frames;
    self->found.is_unfinished = !stated_frames;
    self->found.needs_ffmpeg = !stated_frames;
    // FFmpeg would lose some frames at a join.
    self->found.next_part = find_next_flac(self);
    if (self->found.next_part) {
        self->found.end = self->found.next_part;
    }
}

// libsndfile stops at the length that it has guessed, unless a Xing header gives the true one.
static void inspect_mpeg(Inspection *self)
{
    enum { HAS_FRAMES_AND_BYTES = 3 };
    static const int64_t header_offsets[] = {13, 21, 36};
    Container *const found = &self->found;
    cut_trailing_tags(self);
    found->needs_ffmpeg = true;
    for (size_t i = 0; i < sizeof header_offsets / sizeof *header_offsets; ++i) {
        const int64_t at = found->start + header_offsets[i];
        if ((has(self, at, "Xing") || has(self, at, "Info")) &&
            (number_at(self, at + 4, 4, true) & HAS_FRAMES_AND_BYTES) == HAS_FRAMES_AND_BYTES) {
            const int64_t stated_bytes = (int64_t)number_at(self, at + 12, 4, true);
            // Some programs count their tags, and some editors cut a little off and do not say so.
            const int64_t missing_bytes = stated_bytes - self->file->size_bytes;
            found->is_unfinished = !number_at(self, at + 8, 4, true);
            found->is_cut_short = missing_bytes > stated_bytes / 20;
            found->is_short = missing_bytes > 0;
            found->needs_ffmpeg = found->is_unfinished || stated_bytes != found->end - found->start;
        }
    }
}

Container container_inspect(const ByteSource *file, int64_t start)
{
    Inspection self = {file, {.start = start, .end = file->size_bytes}};
    skip_leading_tags(&self);
    start = self.found.start;
    for (size_t i = 0; i < sizeof CHUNK_FORMATS / sizeof *CHUNK_FORMATS; ++i) {
        if (has(&self, start, CHUNK_FORMATS[i].mark)) {
            inspect_chunks(&self, &CHUNK_FORMATS[i]);
        }
    }
    if (has(&self, start, ".snd")) {
        inspect_sun(&self);
    } else if (has(&self, start + 4, "ftyp")) {
        inspect_mp4(&self);
    } else if (has(&self, start, "OggS")) {
        inspect_ogg(&self);
    } else if (has(&self, start, "fLaC")) {
        inspect_flac(&self);
    } else if (number_at(&self, start, 2, true) >> 5U == 0x7FF) {
        inspect_mpeg(&self);
    } else if (start > 0 && !self.found.has_known_mark) {
        self.found.needs_ffmpeg = true;
    }
    return self.found;
}
