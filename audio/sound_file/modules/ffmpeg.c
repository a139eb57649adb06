// The FFmpeg module. It is loaded only for a file that needs it, since its libraries take a tenth
// of a second to start.
#include "audio/sound_file/module.h"

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/avstring.h>
#include <libswresample/swresample.h>

enum { IO_BYTES = 1 << 16 };
static const double SHORTEST_GAP_S = 0.1;
// A stated length may count a codec's delay, or a last picture.
static const double LENGTH_SLACK_S = 0.5;

// No playlist, list of files, device or address is among them.
static const char FORMATS[] = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dss,dts,dv,eac3,flac,flv,"
                              "loas,matroska,mlp,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,ogg,oma,rm,tak,"
                              "truehd,tta,w64,wav,wv";

struct Decoder {
    ByteSource source;
    int64_t position_bytes;
    AVIOContext *io;
    AVFormatContext *format;
    AVStream *stream;
    AVCodecContext *codec;
    AVPacket *packet;
    AVFrame *decoded;
    AVFrame *converted;
    int32_t used_frames; // of `converted`
    SwrContext *converter;
    AVChannelLayout layout; // of the first frame, as is the rate in the findings
    DecoderFindings findings;
    bool last_was_bad;
    double next_s; // where the track's next packet should begin; NAN if that is not known
    double end_s;  // of the latest packet of any stream
};

static int read_bytes(void *context, uint8_t *bytes, int count)
{
    Decoder *const self = context;
    const int64_t read =
        self->source.read(self->source.context, bytes, count, self->position_bytes);
    if (read <= 0) {
        return read ? AVERROR(EIO) : AVERROR_EOF;
    }
    self->position_bytes += read;
    return (int)read;
}

static int64_t seek_bytes(void *context, int64_t offset, int whence)
{
    Decoder *const self = context;
    if (whence == AVSEEK_SIZE) {
        return self->source.size_bytes;
    }
    if ((whence & ~AVSEEK_FORCE) != SEEK_SET || offset < 0) {
        return AVERROR(EINVAL);
    }
    self->position_bytes = offset;
    return offset;
}

static int refuse_to_open(AVFormatContext *format, AVIOContext **io, const char *address, int flags,
                          AVDictionary **options)
{
    (void)format, (void)io, (void)address, (void)flags, (void)options;
    return AVERROR(EPERM);
}

static void close_decoder(Decoder *self)
{
    if (!self) {
        return;
    }
    swr_free(&self->converter);
    av_channel_layout_uninit(&self->layout);
    av_frame_free(&self->converted);
    av_frame_free(&self->decoded);
    av_packet_free(&self->packet);
    avcodec_free_context(&self->codec);
    avformat_close_input(&self->format);
    if (self->io) {
        av_freep(&self->io->buffer);
    }
    avio_context_free(&self->io);
    av_free(self);
}

static DecoderVerdict open_format(Decoder *self)
{
    uint8_t *const buffer = av_malloc(IO_BYTES);
    self->io =
        buffer ? avio_alloc_context(buffer, IO_BYTES, 0, self, read_bytes, NULL, seek_bytes) : NULL;
    if (!self->io) {
        av_free(buffer);
        return DECODER_BAD_HEADER;
    }
    // With no name, only the content decides. Any bytes at all pass for a few formats, at a low
    // score.
    const AVInputFormat *kind = NULL;
    const int score = av_probe_input_buffer2(self->io, &kind, "", NULL, 0, 0);
    if (score <= 1 || av_match_list(kind->name, FORMATS, ',') <= 0) {
        return DECODER_NOT_SOUND;
    }
    self->findings.needs_index = av_match_name("mov", kind->name);
    self->format = avformat_alloc_context();
    if (!self->format) {
        return DECODER_BAD_HEADER;
    }
    self->format->pb = self->io;
    self->format->io_open = refuse_to_open;
    self->format->protocol_whitelist = av_strdup("none");
    self->format->format_whitelist = av_strdup(FORMATS);
    const bool opened = avformat_open_input(&self->format, "", kind, NULL) >= 0 &&
                        avformat_find_stream_info(self->format, NULL) >= 0;
    return opened ? DECODER_READY : DECODER_BAD_HEADER;
}

// The default track if it can be decoded, else the first that can.
static const AVCodec *choose_track(Decoder *self)
{
    const AVCodec *chosen = NULL;
    for (uint32_t i = 0; i < self->format->nb_streams; ++i) {
        AVStream *const stream = self->format->streams[i];
        if (stream->codecpar->codec_type != AVMEDIA_TYPE_AUDIO) {
            continue;
        }
        const AVCodec *const codec = avcodec_find_decoder(stream->codecpar->codec_id);
        self->findings.codec = avcodec_get_name(stream->codecpar->codec_id);
        self->findings.track_count += codec != NULL;
        const bool is_better =
            !chosen || stream->disposition & ~self->stream->disposition & AV_DISPOSITION_DEFAULT;
        if (codec && is_better) {
            chosen = codec;
            self->stream = stream;
        }
    }
    return chosen;
}

// A length of all its streams that is neither a guess, nor that of the first of several files.
static bool states_length(const AVFormatContext *format)
{
    return av_match_list(format->iformat->name, "matroska,asf,avi,flv,wv,ape,tta,mxf", ',') > 0 &&
           format->duration_estimation_method == AVFMT_DURATION_FROM_STREAM;
}

static DecoderVerdict open_codec(Decoder *self)
{
    const AVCodec *const codec = choose_track(self);
    if (!codec) {
        return self->findings.codec ? DECODER_NO_CODEC : DECODER_NO_TRACK;
    }
    // The other streams are read only to see whether the file has its length.
    for (uint32_t i = 0; i < self->format->nb_streams; ++i) {
        if (self->format->streams[i] != self->stream && !states_length(self->format)) {
            self->format->streams[i]->discard = AVDISCARD_ALL;
        }
    }
    self->codec = avcodec_alloc_context3(codec);
    self->packet = av_packet_alloc();
    self->decoded = av_frame_alloc();
    self->converted = av_frame_alloc();
    self->converter = swr_alloc();
    if (!self->codec || !self->packet || !self->decoded || !self->converted || !self->converter ||
        avcodec_parameters_to_context(self->codec, self->stream->codecpar) < 0) {
        return DECODER_BAD_HEADER;
    }
    self->codec->pkt_timebase = self->stream->time_base;
    return avcodec_open2(self->codec, codec, NULL) < 0 ? DECODER_BAD_HEADER : DECODER_READY;
}

static Decoder *start(const ByteSource *source, DecoderFindings *findings)
{
    Decoder *const self = av_mallocz(sizeof *self);
    if (!self) {
        findings->verdict = DECODER_BAD_HEADER;
        return NULL;
    }
    self->source = *source;
    self->next_s = NAN;
    self->findings.verdict = open_format(self);
    if (self->findings.verdict == DECODER_READY) {
        self->findings.verdict = open_codec(self);
    }
    *findings = self->findings;
    if (findings->verdict != DECODER_READY) {
        close_decoder(self);
        return NULL;
    }
    return self;
}

static void note_fault(Decoder *self)
{
    DecoderFindings *const findings = &self->findings;
    if (!findings->fault_count++) {
        findings->first_fault_s =
            findings->rate_hz ? (double)findings->frames / findings->rate_hz : 0;
    }
}

// Where two files were joined, what is not sound is their tags, headers and padding.
static bool holds_a_heading(const AVPacket *packet)
{
    static const char *const marks[] = {"ID3", "TAG", "fLaC", "vorbis", "OpusHead", "OpusTags"};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; ++i) {
        if (packet->data &&
            memmem(packet->data, (size_t)packet->size, marks[i], strlen(marks[i]))) {
            return true;
        }
    }
    return packet->size >= 4 && memcmp(packet->data, "\0\0\0\0", 4) == 0;
}

static void note_times(Decoder *self, const AVPacket *packet)
{
    const AVStream *const stream = self->format->streams[packet->stream_index];
    const double unit_s = av_q2d(stream->time_base);
    const double start_s = packet->pts == AV_NOPTS_VALUE ? NAN : (double)packet->pts * unit_s;
    const double end_s = start_s + (double)packet->duration * unit_s;
    self->end_s = fmax(self->end_s, end_s);
    if (stream == self->stream) {
        if (start_s > self->next_s + SHORTEST_GAP_S) {
            note_fault(self);
        }
        self->next_s = packet->duration > 0 ? end_s : NAN;
    }
}

static void feed_codec(Decoder *self)
{
    AVPacket *const packet = self->packet;
    const int error = av_read_frame(self->format, packet);
    if (error < 0) {
        self->findings.ends_abruptly |= error != AVERROR_EOF || self->last_was_bad;
        avcodec_send_packet(self->codec, NULL);
        return;
    }
    note_times(self, packet);
    if (packet->stream_index == self->stream->index && packet->size > 0) {
        // A bad last packet is only the end of a file that was broken off.
        if (self->last_was_bad) {
            note_fault(self);
        }
        self->last_was_bad =
            avcodec_send_packet(self->codec, packet) < 0 && !holds_a_heading(packet);
    }
    av_packet_unref(packet);
}

static bool decode_frame(Decoder *self)
{
    enum { MAX_ERRORS_IN_A_ROW = 1000 };
    for (uint32_t error_count = 0; error_count < MAX_ERRORS_IN_A_ROW;) {
        const int error = avcodec_receive_frame(self->codec, self->decoded);
        if (!error || error == AVERROR_EOF) {
            return !error;
        }
        if (error == AVERROR(EAGAIN)) {
            feed_codec(self);
        } else {
            self->last_was_bad = true;
            ++error_count;
        }
    }
    self->findings.ends_abruptly = true;
    return false;
}

// `from` is NULL at the end, for what the converter still holds.
static int convert(Decoder *self, const AVFrame *from)
{
    AVFrame *const to = self->converted;
    av_frame_unref(to);
    to->format = AV_SAMPLE_FMT_FLT;
    to->sample_rate = self->findings.rate_hz;
    av_channel_layout_copy(&to->ch_layout, &self->layout);
    const int error = swr_convert_frame(self->converter, to, from);
    if (error < 0) {
        to->nb_samples = 0;
    }
    return error;
}

static void convert_decoded(Decoder *self)
{
    AVFrame *const frame = self->decoded;
    if (frame->ch_layout.order == AV_CHANNEL_ORDER_UNSPEC) {
        av_channel_layout_default(&frame->ch_layout, frame->ch_layout.nb_channels);
    }
    if (!self->findings.rate_hz) {
        self->findings.rate_hz = frame->sample_rate;
        self->findings.channel_count = frame->ch_layout.nb_channels;
        av_channel_layout_copy(&self->layout, &frame->ch_layout);
    }
    if (convert(self, frame) < 0) { // the format has changed
        swr_close(self->converter);
        if (convert(self, frame) < 0) {
            note_fault(self);
        }
    }
}

// False at the end.
static bool advance(Decoder *self)
{
    self->used_frames = 0;
    const bool decoded = decode_frame(self);
    if (decoded) {
        convert_decoded(self);
    } else if (swr_is_initialized(self->converter)) {
        convert(self, NULL);
    } else {
        self->converted->nb_samples = 0;
    }
    self->findings.frames += self->converted->nb_samples;
    return decoded || self->converted->nb_samples > 0;
}

static void compare_with_header(const Decoder *self, DecoderFindings *findings)
{
    const AVFormatContext *const format = self->format;
    const int entry_count = avformat_index_get_entries_count(self->stream);
    const AVIndexEntry *const last = avformat_index_get_entry(self->stream, entry_count - 1);
    if (findings->needs_index && last && last->pos + last->size > self->source.size_bytes) {
        // A recorder that writes fragments adds to the index as it goes.
        findings->ends_abruptly = true;
        findings->verdict =
            self->stream->nb_frames < entry_count ? DECODER_READY : DECODER_CUT_SHORT;
    }
    findings->is_short =
        states_length(format) &&
        self->end_s < 0.95 * (double)format->duration / AV_TIME_BASE - LENGTH_SLACK_S;
}

// Few formats state their true length, so the file is decoded twice.
static Decoder *open_decoder(const ByteSource *source, int64_t most_samples,
                             DecoderFindings *findings)
{
    av_log_set_level(AV_LOG_QUIET);
    Decoder *const trial = start(source, findings);
    if (!trial) {
        return NULL;
    }
    bool has_more = true;
    while (has_more && trial->findings.frames * trial->findings.channel_count <= most_samples) {
        has_more = advance(trial);
    }
    *findings = trial->findings;
    if (!has_more) {
        compare_with_header(trial, findings);
    }
    DecoderFindings again = {0};
    Decoder *const self = findings->verdict == DECODER_READY ? start(source, &again) : NULL;
    if (again.verdict != DECODER_READY) {
        findings->verdict = again.verdict;
    }
    // The caller has sized its memory by the trial, whatever happens to the file meanwhile.
    if (self) {
        self->findings.rate_hz = findings->rate_hz;
        self->findings.channel_count = findings->channel_count;
        av_channel_layout_copy(&self->layout, &trial->layout);
    }
    close_decoder(trial);
    return self;
}

static size_t read_frames(Decoder *self, float *interleaved, size_t frames)
{
    size_t done = 0;
    while (done < frames && (self->used_frames < self->converted->nb_samples || advance(self))) {
        const size_t channel_count = (size_t)self->findings.channel_count;
        const size_t ready = (size_t)(self->converted->nb_samples - self->used_frames);
        const size_t count = ready < frames - done ? ready : frames - done;
        if (count) {
            memcpy(interleaved + done * channel_count,
                   (const float *)self->converted->data[0] +
                       (size_t)self->used_frames * channel_count,
                   count * channel_count * sizeof(float));
        }
        self->used_frames += (int32_t)count;
        done += count;
    }
    return done;
}

__attribute__((visibility("default"))) extern const FfmpegModule colla_ffmpeg_module;
const FfmpegModule colla_ffmpeg_module = {open_decoder, read_frames, close_decoder};
