// What libcolla adds to the engine for a live host: queues, the limiter, OSC and cameras.
#include "base/os/clock.h"
#include "base/os/file.h"
#include "base/os/thread.h"
#include "runtime/colla.h"
#include "tests/support/check.h"

#include <arpa/inet.h>
#include <poll.h>
#include <unistd.h>

enum { RATE_HZ = 48000, BLOCK_FRAMES = 64, POST_COUNT = 5000 };
static const double PATIENCE_S = 60;

static void enqueue(void *queue, const CollaRecord *record)
{
    CHECK(colla_queue_put(queue, record));
}

static Colla *open_text(const char *text, CollaOptions options, CollaQueue *queue)
{
    const int descriptor = os_temporary_file(text, strlen(text));
    char path[64];
    snprintf(path, sizeof path, OS_DESCRIPTOR_PATH "%d", descriptor);
    options.size_bytes = sizeof options;
    options.rate_hz = RATE_HZ;
    options.context = queue;
    options.record = queue ? enqueue : NULL;
    Colla *const colla = colla_open(path, &options);
    close(descriptor);
    if (colla) {
        CHECK(colla_command(colla, "start", NULL, 0));
    }
    return colla;
}

// Runs, at about the pace of a device, until the score sends a message.
static const CollaRecord *await_message(Colla *colla, CollaQueue *queue)
{
    for (const double begin_s = os_now_s(); os_now_s() < begin_s + PATIENCE_S;) {
        const CollaRecord *const record = colla_queue_take(queue);
        if (record && record->kind == COLLA_MESSAGE) {
            return record;
        }
        if (!record) {
            colla_process(colla, NULL, 0, NULL, 0, BLOCK_FRAMES);
            os_sleep(0.001);
        }
    }
    check_fail(__FILE__, __LINE__, "no message came");
}

typedef struct Desk {
    Colla *colla;
    CollaQueue *queue;
} Desk;

static void *post_and_read_back(void *context)
{
    const Desk *const desk = context;
    for (int64_t sent = 0, echoed = 0; echoed < POST_COUNT;) {
        const CollaAtom atoms[] = {{COLLA_TEXT, .text = "x"}, {COLLA_INTEGER, .integer = sent + 1}};
        sent += sent < POST_COUNT && colla_post_command(desk->colla, "setvar", atoms, 2);
        const CollaRecord *const record = colla_queue_take(desk->queue);
        if (record) {
            CHECK_TEXT(record->name, "echo");
            CHECK(record->atoms[0].integer == ++echoed);
        }
    }
    return NULL;
}

static void another_thread_posts_inputs_and_takes_records_in_order(void)
{
    CollaQueue *const queue = colla_queue_new(1 << 20);
    Desk desk = {open_text("whenever ($x) { echo $x }",
                           (CollaOptions){.follow = COLLA_FOLLOW_NOTHING}, queue),
                 queue};
    OsThread *const thread = os_thread_start(post_and_read_back, &desk);
    while (!os_thread_wait(thread, 0)) {
        colla_process(desk.colla, NULL, 0, NULL, 0, BLOCK_FRAMES);
    }
    os_thread_join(thread);
    colla_close(desk.colla);
    colla_queue_free(queue);
}

static void posted_midi_and_osc_arrive_and_a_full_queue_says_so(void)
{
    CollaQueue *const queue = colla_queue_new(0);
    Colla *const colla = open_text(
        "oscrecv in 9000 \"/x\" $x\nwhenever ($x) { osc $x }\nwhenever ($CC7) { midi $CC7 }",
        (CollaOptions){0}, queue);
    const CollaRecord *const request = colla_queue_take(queue);
    CHECK(request->request == COLLA_REQUEST_OSC_LISTEN && request->atoms[0].integer == 9000);
    CHECK(colla_post_midi(colla, 0xB0, 7, 99));
    CHECK(colla_post_osc(colla, 9000, "/x", &(CollaAtom){COLLA_REAL, .real = 0.5}, 1));
    CHECK(!colla_queue_take(queue));
    CHECK(await_message(colla, queue)->atoms[0].integer == 99);
    const CollaRecord *const last = await_message(colla, queue);
    CHECK(last->atoms[0].real == 0.5 && last->request == COLLA_REQUEST_NONE);
    uint32_t count = 0;
    while (colla_post_midi(colla, 0x80, 60, 0)) {
        CHECK(++count < 100000);
    }
    for (count = 0; colla_queue_put(queue, last);) {
        CHECK(++count < 4096 / 16); // the least queue, and a sample and a number for each
    }
    colla_close(colla);
    colla_queue_free(queue);
}

static float loudest_output(bool limit_output)
{
    Colla *const colla =
        open_text("@dsp_def dsp::out := dsp::output(0)\n$$v := 3\npatch { := dsp::out($$v) }",
                  (CollaOptions){.limit_output = limit_output}, NULL);
    float sound[2000];
    colla_process(colla, NULL, 0, (float *const[]){sound}, 1, 2000);
    colla_close(colla);
    float peak = 0;
    for (size_t i = 0; i < 2000; ++i) {
        peak = fmaxf(peak, sound[i]);
    }
    return peak;
}

static void the_limiter_works_only_if_it_is_asked_for(void)
{
    CHECK(loudest_output(false) == 3 && loudest_output(true) == 1);
}

static int bind_loopback(struct sockaddr_in *address)
{
    const int descriptor = os_udp_socket();
    socklen_t size_bytes = sizeof *address;
    *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    CHECK(bind(descriptor, (struct sockaddr *)address, size_bytes) == 0);
    CHECK(getsockname(descriptor, (struct sockaddr *)address, &size_bytes) == 0);
    return descriptor;
}

static bool has_packet(int descriptor, double timeout_s)
{
    return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, (int)(1000 * timeout_s)) == 1;
}

static void osc_goes_in_and_out_only_if_it_is_asked_for(void)
{
    struct sockaddr_in ours;
    struct sockaddr_in commands;
    const int listener = bind_loopback(&ours);
    const int holder = bind_loopback(&commands);
    char text[256];
    snprintf(text, sizeof text,
             "oscsend out \"127.0.0.1\" : %u \"/cue\"\nout 1\nwhenever ($x) { got $x }",
             ntohs(ours.sin_port));
    CollaOptions options = {.osc_in_port = ntohs(commands.sin_port)};
    Colla *colla = open_text(text, options, NULL);
    colla_process(colla, NULL, 0, NULL, 0, BLOCK_FRAMES);
    colla_close(colla);
    CHECK(!has_packet(listener, 0));

    options.use_osc = true;
    CHECK(!open_text(text, options, NULL)); // the port is taken
    close(holder);
    CollaQueue *const queue = colla_queue_new(0);
    colla = open_text(text, options, queue);
    CHECK_TEXT(await_message(colla, queue)->osc_address, "/cue");
    static const char setvar[] = "/colla/setvar\0\0\0,si\0x\0\0\0\0\0\0\x07";
    CHECK(sendto(listener, setvar, sizeof setvar - 1, 0, (struct sockaddr *)&commands,
                 sizeof commands) > 0);
    CHECK(await_message(colla, queue)->atoms[0].integer == 7);
    char packet[64] = "";
    CHECK(has_packet(listener, PATIENCE_S) && read(listener, packet, sizeof packet) == 16);
    CHECK(memcmp(packet, "/cue\0\0\0\0,i\0\0\0\0\0\x01", 16) == 0);
    colla_close(colla);
    colla_queue_free(queue);
    close(listener);
}

static void a_video_is_read_only_if_that_is_asked_for(void)
{
    static const char FORMAT[] = "@dsp_def dsp::eye := dsp::camera(\"%s/scores/gesture/%s\")\n"
                                 "@dsp_def dsp::hand := dsp::speedtracking()\n"
                                 "patch { $$v := dsp::eye()\n $speed := dsp::hand($$v) }\n"
                                 "whenever ($speed > 0) { speed $speed }";
    char folder[1024];
    char text[2048];
    CHECK(getcwd(folder, sizeof folder));
    snprintf(text, sizeof text, FORMAT, folder, "missing.avi");
    CHECK(!open_text(text, (CollaOptions){.use_cameras = true}, NULL));
    snprintf(text, sizeof text, FORMAT, folder, "gesture.avi");
    CollaQueue *const queue = colla_queue_new(1 << 16);
    Colla *colla = open_text(text, (CollaOptions){0}, queue);
    colla_process(colla, NULL, 0, NULL, 0, 3 * RATE_HZ);
    colla_close(colla);
    CHECK(!colla_queue_take(queue));
    colla = open_text(text, (CollaOptions){.use_cameras = true}, queue);
    CHECK(await_message(colla, queue)->atoms[0].real > 0);
    colla_close(colla);
    colla_queue_free(queue);
}

static void a_seek_may_go_to_the_background_and_later_inputs_wait_for_it(void)
{
    CollaQueue *const queue = colla_queue_new(1 << 16);
    Colla *const colla = open_text("$n := 0\nloop 1/100 { $n += 1 }\nEVENT 100\nEVENT 1\ncount $n",
                                   (CollaOptions){.seek_in_background = true}, queue);
    for (int turn = 0; turn < 3; ++turn) {
        CHECK(
            colla_command(colla, "startfrombeat", &(CollaAtom){COLLA_INTEGER, .integer = 100}, 1));
        CHECK(colla_command(colla, "nextevent", NULL, 0));
        CHECK(!colla_queue_take(queue));
        const CollaRecord *const count = await_message(colla, queue);
        CHECK_NEAR(count->atoms[0].integer, 10000.5, 0.5); // the loop's turn at the event ties
        CollaStatus status;
        colla_status(colla, &status, sizeof status);
        CHECK(status.index == 2 && status.sample == count->sample + BLOCK_FRAMES);
    }
    colla_close(colla);
    colla_queue_free(queue);
}

int main(void)
{
    RUN(another_thread_posts_inputs_and_takes_records_in_order);
    RUN(posted_midi_and_osc_arrive_and_a_full_queue_says_so);
    RUN(a_seek_may_go_to_the_background_and_later_inputs_wait_for_it);
    RUN(the_limiter_works_only_if_it_is_asked_for);
    RUN(osc_goes_in_and_out_only_if_it_is_asked_for);
    if (access(COLLA_MODULE_FOLDER "/colla-video.so", F_OK) == 0) {
        RUN(a_video_is_read_only_if_that_is_asked_for);
    }
}
