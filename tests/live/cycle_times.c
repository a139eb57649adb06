// Preloaded into a JACK client: writes the processor time of each of its cycles to cycles.f32.
#include <dlfcn.h>
#include <jack/jack.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static JackProcessCallback process;
static float times_ms[1 << 20];
static size_t count;

static double thread_ms(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return 1e3 * time.tv_sec + 1e-6 * time.tv_nsec;
}

static int timed(jack_nframes_t frames, void *context)
{
    const double begin_ms = thread_ms();
    const int result = process(frames, context);
    if (count < sizeof times_ms / sizeof *times_ms) {
        times_ms[count++] = (float)(thread_ms() - begin_ms);
    }
    return result;
}

int jack_set_process_callback(jack_client_t *client, JackProcessCallback process_callback,
                              void *arg)
{
    int (*real)(jack_client_t *, JackProcessCallback, void *) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "jack_set_process_callback");
    process = process_callback;
    memset(times_ms, 0, sizeof times_ms);
    return real(client, timed, arg);
}

__attribute__((destructor)) static void save(void)
{
    FILE *const file = count ? fopen("cycles.f32", "wb") : NULL;
    if (file) {
        fwrite(times_ms, sizeof *times_ms, count, file);
        fclose(file);
    }
}
