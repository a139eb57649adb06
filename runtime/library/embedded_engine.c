// colla.h's engine: a processor, with the queues and the services that an embedding program asks
// for.
#include "base/os/clock.h"
#include "runtime/colla.h"
#include "runtime/control/cameras.h"
#include "runtime/control/osc_sender.h"
#include "runtime/control/osc_server.h"
#include "runtime/realtime/seeker.h"

#include <string.h>

enum { NETWORK_QUEUE_BYTES = 1 << 20 };

struct Colla {
    Arena arena;
    CollaOptions options;
    Processor processor;
    InputQueue inputs;
    OutputQueue records; // straight to the callback
    OutputQueue network;
    OscSender sender;
    OscServer *server;
    Cameras cameras;
    Seeker *seeker;
    uint32_t input_count, output_count; // any thread may ask, while engines change places
};

typedef struct Opening {
    const char *score_path;
    CollaOptions options;
    Diagnostics diagnostics;
    Colla *colla; // once it is whole
} Opening;

const char *colla_version(void)
{
    return COLLA_VERSION;
}

static Engine *load(Opening *opening)
{
    const CollaOptions *const options = &opening->options;
    const EngineOptions engine_options = {.rate_hz = options->rate_hz,
                                          .seed = options->seed,
                                          .follow = options->follow,
                                          .input_channel = options->input_channel,
                                          .tune_hz = options->tune_hz,
                                          .restarts = options->restarts,
                                          .hindsight = options->hindsight,
                                          .allow_system = options->allow_system,
                                          .node_kinds = options->node_kinds,
                                          .node_kind_count = options->node_kind_count};
    LoadedScore *const score = loaded_score_new(opening->score_path, 0, &opening->diagnostics);
    Engine *const engine = score ? engine_new(score, &engine_options, &opening->diagnostics) : NULL;
    loaded_score_release(score);
    return engine;
}

static void call_back(void *context, const Packet *packet)
{
    const CollaOptions *const options = context;
    options->record(options->context, packet->record);
}

static void serve_network(void *context, const Packet *packet)
{
    Colla *const colla = context;
    if (packet->record) {
        osc_server_take(colla->server, packet->record, &colla->sender.diagnostics);
        osc_sender_take(&colla->sender, packet->record);
    }
}

static bool open_osc(Colla *colla, Diagnostics *diagnostics)
{
    const CollaOptions *const options = &colla->options;
    colla->server = osc_server_start(&colla->arena, &colla->inputs, options->osc_bind_address,
                                     options->osc_in_port, diagnostics);
    if (!colla->server || !osc_sender_open(&colla->sender, options->osc_out, true, diagnostics)) {
        return false;
    }
    osc_sender_expect(&colla->sender, engine_score(colla->processor.engine));
    const OutputQueueOptions queue = {CARRIES_RECORDS, serve_network, colla, NETWORK_QUEUE_BYTES,
                                      .threaded = true};
    if (!output_queue_start(&colla->network, &colla->arena, &queue)) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
        return false;
    }
    processor_add_queue(&colla->processor, &colla->network);
    return true;
}

static bool open_seeker(Colla *colla, Diagnostics *diagnostics)
{
    processor_allow_heirs(&colla->processor, colla->output_count);
    if (engine_add_spare(colla->processor.engine, diagnostics)) {
        colla->seeker = seeker_start(&colla->arena, &colla->processor, diagnostics);
    }
    return colla->seeker != NULL;
}

static bool open_services(Colla *colla, Diagnostics *diagnostics)
{
    const CollaOptions *const options = &colla->options;
    Processor *const processor = &colla->processor;
    input_queue_init(&colla->inputs, &colla->arena, options->rate_hz);
    processor_add_source(processor, (InputSource){input_queue_deliver, &colla->inputs});
    colla->input_count = engine_input_count(processor->engine);
    colla->output_count = engine_output_count(processor->engine);
    if (options->seek_in_background && !open_seeker(colla, diagnostics)) {
        return false;
    }
    if (options->record) {
        const OutputQueueOptions queue = {
            .carries = CARRIES_RECORDS, .handler = call_back, .context = &colla->options};
        output_queue_start(&colla->records, &colla->arena, &queue);
        processor_add_queue(processor, &colla->records);
    }
    if (options->use_osc && !open_osc(colla, diagnostics)) {
        return false;
    }
    if (!options->use_cameras) {
        return true;
    }
    processor_add_source(processor, (InputSource){cameras_deliver, &colla->cameras});
    return cameras_open(&colla->cameras, &colla->arena, processor->engine,
                        &(CameraOptions){.live = true}, diagnostics);
}

static void close_parts(void *context)
{
    Colla *const colla = context;
    seeker_stop(colla->seeker);
    cameras_close(&colla->cameras);
    output_queue_stop(&colla->network);
    osc_sender_close(&colla->sender);
    osc_server_stop(colla->server);
    processor_close(&colla->processor);
}

static void open_parts(void *context)
{
    Opening *const opening = context;
    Arena arena = {0};
    Colla *const colla = ARENA_NEW(&arena, Colla, 1);
    colla->arena = arena;
    colla->options = opening->options;
    arena_on_free(&colla->arena, close_parts, colla);
    Engine *const engine = load(opening);
    if (engine) {
        processor_init(&colla->processor, &colla->arena, engine,
                       &(ProcessorOptions){.limits_output = colla->options.limit_output});
    }
    if (!engine || !open_services(colla, &opening->diagnostics)) {
        colla_close(colla);
        return;
    }
    arena_touch(&colla->arena);
    opening->colla = colla;
}

Colla *colla_open(const char *score_path, const CollaOptions *options)
{
    Opening opening = {.score_path = score_path};
    memcpy(&opening.options, options,
           options->size_bytes < sizeof *options ? options->size_bytes : sizeof *options);
    opening.diagnostics =
        (Diagnostics){.show = opening.options.diagnostic, .context = opening.options.context};
    load_attempt(open_parts, &opening, score_path, &opening.diagnostics);
    return opening.colla;
}

void colla_close(Colla *colla)
{
    if (colla) {
        arena_free(&colla->arena);
    }
}

uint32_t colla_input_count(const Colla *colla)
{
    return colla->input_count;
}

uint32_t colla_output_count(const Colla *colla)
{
    return colla->output_count;
}

void colla_process(Colla *colla, const float *const *inputs, uint32_t input_count,
                   float *const *outputs, uint32_t output_count, uint32_t frames)
{
    Processor *const processor = &colla->processor;
    if (colla->server) {
        input_queue_note_time(&colla->inputs, processor->clock, os_now_s(), false);
    }
    if (colla->seeker) {
        seeker_begin_cycle(colla->seeker, frames);
    }
    input_queue_collect(&colla->inputs, processor);
    processor_process(processor, &(Block){.inputs = inputs,
                                          .input_count = input_count,
                                          .outputs = outputs,
                                          .output_count = output_count,
                                          .frames = frames});
    if (colla->seeker) {
        seeker_end_cycle(colla->seeker);
    }
    processor_announce(processor);
}

static Input input_from_osc(uint16_t port, const char *address, const CollaAtom *atoms,
                            uint32_t atom_count)
{
    return (Input){INPUT_OSC, 0, port, address, atoms, atom_count};
}

static bool apply(Colla *colla, Input input)
{
    return processor_apply(&colla->processor, &input);
}

bool colla_command(Colla *colla, const char *name, const CollaAtom *atoms, uint32_t atom_count)
{
    return apply(colla, input_from_command(name, atoms, atom_count));
}

void colla_midi(Colla *colla, uint8_t status, uint8_t data1, uint8_t data2)
{
    apply(colla, input_from_midi(0, status, data1, data2));
}

void colla_osc(Colla *colla, uint16_t port, const char *address, const CollaAtom *atoms,
               uint32_t atom_count)
{
    apply(colla, input_from_osc(port, address, atoms, atom_count));
}

static bool post(Colla *colla, Input input)
{
    return input.atom_count <= MAX_ATOMS && input_queue_post(&colla->inputs, LANE_HOST, &input);
}

bool colla_post_command(Colla *colla, const char *name, const CollaAtom *atoms, uint32_t atom_count)
{
    return post(colla, input_from_command(name, atoms, atom_count));
}

bool colla_post_midi(Colla *colla, uint8_t status, uint8_t data1, uint8_t data2)
{
    return post(colla, input_from_midi(0, status, data1, data2));
}

bool colla_post_osc(Colla *colla, uint16_t port, const char *address, const CollaAtom *atoms,
                    uint32_t atom_count)
{
    return post(colla, input_from_osc(port, address, atoms, atom_count));
}

void colla_status(const Colla *colla, CollaStatus *status, size_t size_bytes)
{
    CollaStatus whole = engine_status(colla->processor.engine);
    whole.sample = colla->processor.clock;
    memcpy(status, &whole, size_bytes < sizeof whole ? size_bytes : sizeof whole);
}
