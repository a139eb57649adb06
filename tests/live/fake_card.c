// An ALSA card with one rate, one count of channels and a clock of its own. It hears 1000 Hz on
// channel 0, appends what it plays to FILE.raw, says in FILE.log how it is run, and is unplugged
// while FILE.gone exists. It waits for a late program, so that a busy machine costs no sound.
#define PIC
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <math.h>
#include <sched.h>
#include <sys/timerfd.h>

typedef struct Card {
    snd_pcm_ioplug_t io;
    char path[512];
    double speed, start_s;
    uint64_t moved_frames;
    FILE *played;
    int is_running, has_logged;
} Card;

static double now_s(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static FILE *open_beside(const Card *card, const char *ending, const char *mode)
{
    char path[600];
    snprintf(path, sizeof path, "%s.%s", card->path, ending);
    return fopen(path, mode);
}

static int is_gone(const Card *card)
{
    FILE *const mark = open_beside(card, "gone", "r");
    return mark && !fclose(mark);
}

static int start(snd_pcm_ioplug_t *io)
{
    Card *const card = io->private_data;
    card->start_s = now_s();
    card->is_running = 1;
    return 0;
}

static int stop(snd_pcm_ioplug_t *io)
{
    ((Card *)io->private_data)->is_running = 0;
    return 0;
}

static int prepare(snd_pcm_ioplug_t *io)
{
    Card *const card = io->private_data;
    const struct timespec tick = {0, (long)(1e9 * fmin(io->period_size / 2.0, 24) / io->rate)};
    card->moved_frames = 0;
    stop(io);
    return timerfd_settime(io->poll_fd, 0, &(struct itimerspec){tick, tick}, NULL);
}

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io)
{
    const Card *const card = io->private_data;
    const double due = card->is_running ? (now_s() - card->start_s) * io->rate * card->speed : 0;
    const double most =
        card->moved_frames + (io->stream == SND_PCM_STREAM_CAPTURE ? io->buffer_size : 0);
    return (snd_pcm_sframes_t)(fmin(due, most) / io->period_size) * io->period_size;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames)
{
    Card *const card = io->private_data;
    int32_t *const samples = (int32_t *)areas->addr + offset * io->channels;
    if (io->stream == SND_PCM_STREAM_CAPTURE) {
        memset(samples, 0, frames * io->channels * sizeof *samples);
        for (size_t i = 0; i < frames; ++i) {
            samples[i * io->channels] =
                (int32_t)(0x1p29 * sin(2 * M_PI * 1000 * (card->moved_frames + i) / io->rate));
        }
    } else {
        fwrite(samples, io->channels * sizeof *samples, frames, card->played);
        FILE *const log = card->has_logged++ ? NULL : open_beside(card, "log", "w");
        if (log) {
            fprintf(log, "%lu %lu %d\n", io->period_size, io->buffer_size, sched_getscheduler(0));
            fclose(log);
        }
    }
    card->moved_frames += frames;
    return frames;
}

// As the kernel does, a card that has gone answers every poll with an error.
static int poll_revents(snd_pcm_ioplug_t *io, struct pollfd *waits, unsigned count,
                        unsigned short *events)
{
    (void)count;
    uint64_t ticks = 0;
    *events = 0;
    if (read(waits->fd, &ticks, sizeof ticks) > 0 && is_gone(io->private_data)) {
        snd_pcm_ioplug_set_state(io, SND_PCM_STATE_DISCONNECTED);
    }
    if (io->state == SND_PCM_STATE_DISCONNECTED) {
        *events = POLLERR;
    } else if (snd_pcm_avail_update(io->pcm) >= (snd_pcm_sframes_t)io->period_size) {
        *events = io->stream == SND_PCM_STREAM_CAPTURE ? POLLIN : POLLOUT;
    }
    return 0;
}

static int close_card(snd_pcm_ioplug_t *io)
{
    Card *const card = io->private_data;
    fclose(card->played);
    close(io->poll_fd);
    free(card);
    return 0;
}

static const snd_pcm_ioplug_callback_t CALLBACKS = {.start = start,
                                                    .stop = stop,
                                                    .prepare = prepare,
                                                    .pointer = pointer,
                                                    .transfer = transfer,
                                                    .poll_revents = poll_revents,
                                                    .close = close_card};

static const char *setting(snd_config_t *settings, const char *key)
{
    snd_config_t *entry = NULL;
    const char *text = "";
    snd_config_search(settings, key, &entry);
    snd_config_get_string(entry, &text);
    return text;
}

SND_PCM_PLUGIN_DEFINE_FUNC(fake)
{
    (void)root;
    Card *const card = calloc(1, sizeof *card);
    snprintf(card->path, sizeof card->path, "%s", setting(conf, "file"));
    card->speed = strtod(setting(conf, "speed"), NULL);
    if (is_gone(card)) {
        free(card);
        return -ENODEV;
    }
    card->played = open_beside(card, "raw", "a");
    card->io = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION,
                                  .name = "fake",
                                  .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA,
                                  .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK),
                                  .poll_events = POLLIN,
                                  .callback = &CALLBACKS,
                                  .private_data = card};
    snd_pcm_ioplug_t *const io = &card->io;
    const int error = snd_pcm_ioplug_create(io, name, stream, mode);
    const unsigned rate = strtoul(setting(conf, "rate"), NULL, 10);
    const unsigned channels = strtoul(setting(conf, "channels"), NULL, 10);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 1,
                                  (unsigned[]){SND_PCM_ACCESS_RW_INTERLEAVED});
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1,
                                  (unsigned[]){SND_PCM_FORMAT_S32_LE});
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_CHANNELS, channels, channels);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_RATE, rate, rate);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 128 * channels,
                                    16384 * channels);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, 32);
    *pcmp = io->pcm;
    return error;
}

SND_PCM_PLUGIN_SYMBOL(fake)
