// Frames tracked for each second of processor time, on a noisy 640x480 colour video. Reading the
// file is counted.
#include "base/random.h"
#include "runtime/control/video_reader.h"
#include "tests/support/check.h"

#include <time.h>
#include <unistd.h>

enum { WIDTH = 640, HEIGHT = 480, FRAMES = 150, RATE_HZ = 60, RADIUS = 32, PIXELS_A_FRAME = 4 };

static void write_video(FILE *file)
{
    Random random = {0};
    fprintf(file, "YUV4MPEG2 W%d H%d F%d:1 Ip A1:1 C420jpeg\n", WIDTH, HEIGHT, RATE_HZ);
    for (int32_t frame = 0; frame < FRAMES; ++frame) {
        fputs("FRAME\n", file);
        for (int32_t i = 0; i < WIDTH * HEIGHT * 3 / 2; ++i) {
            const int32_t x = i % WIDTH + RADIUS - frame * PIXELS_A_FRAME;
            const int32_t y = i / WIDTH - HEIGHT / 2;
            putc_unlocked((x * x + y * y < RADIUS * RADIUS ? 200 : 112) +
                              (int)(random_bits(&random) % 32),
                          file);
        }
    }
    CHECK(fclose(file) == 0);
}

static void show(void *context, const char *text)
{
    fputs(text, context);
}

int main(void)
{
    char path[] = "/tmp/colla-video-XXXXXX";
    write_video(fdopen(mkstemp(path), "w"));
    VideoAnalysis analysis = {"hand", VIDEO_SPEED, {0.08, 0.2, 4}};
    const VideoCamera camera = {
        .name = "eye", .path = path, .analyses = &analysis, .analysis_count = 1};
    Arena arena = {0};
    VideoReader *const reader = video_open(&arena, &camera, COLLA_MODULE_FOLDER,
                                           &(Diagnostics){.show = show, .context = stderr});
    unlink(path);
    CHECK(reader);
    uint32_t count = 0;
    const clock_t start = clock();
    for (double time_s = 0; video_next(reader, &time_s); ++count) {
        video_analyse(reader);
    }
    const double rate_hz = count * (double)CLOCKS_PER_SEC / (double)(clock() - start);
    const double speed = (double)PIXELS_A_FRAME * RATE_HZ / WIDTH;
    printf(
        "640x480 tracked at %.0f frames a second on one core (target 60); speed %.3f, truly %.3f\n",
        rate_hz, video_values(reader, 0)[0], speed);
    CHECK(count == FRAMES);
    CHECK_NEAR(video_values(reader, 0)[0], speed, 0.1 * speed);
    video_close(reader);
    arena_free(&arena);
    return rate_hz >= 60 ? 0 : 1;
}
