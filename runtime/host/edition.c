#include "runtime/host/edition.h"

#include <string.h>

Edition *edition_new(const char *score_path, uint32_t number)
{
    Files files = {0};
    Edition *const edition = ARENA_NEW(&files.arena, Edition, 1);
    edition->score_path = arena_format(&files.arena, "%s", score_path);
    edition->number = number;
    edition->files = files;
    return edition;
}

static void on_diagnostic(void *context, const char *text)
{
    const Diagnostics *const diagnostics = ((Edition *)context)->diagnostics;
    diagnostics->show(diagnostics->context, text);
}

static void on_record(void *context, const CollaRecord *record)
{
    Edition *const edition = context;
    if (edition->record) {
        edition->record(edition->record_context, record);
    } else if (record->kind == COLLA_REQUEST && strcmp(record->name, "osc-listen") == 0 &&
               edition->early_port_count < EDITION_MAX_EARLY_PORTS) {
        edition->early_ports[edition->early_port_count++] = (uint16_t)record->atoms[0].integer;
    }
}

bool edition_load(Edition *edition, const Settings *settings, bool trusted, bool hindsight,
                  Diagnostics *diagnostics)
{
    CollaOptions options = COLLA_OPTIONS(settings->rate_hz);
    options.seed = settings->seed;
    options.follow = settings->follow;
    options.input_channel = settings->input_channel;
    options.tune_hz = settings->tune_hz;
    options.restarts = settings->restarts;
    options.hindsight = hindsight;
    options.allow_system = trusted;
    options.context = edition;
    options.diagnostic = on_diagnostic;
    options.record = on_record;
    const EngineExtras extras = {.files = &edition->files,
                                 .offline = !settings->live,
                                 .without_onsets = settings->without_onsets,
                                 .without_pitch = settings->without_pitch,
                                 .switchable = settings->switchable};
    edition->diagnostics = diagnostics;
    edition->engine = engine_open(edition->score_path, &options, &extras);
    return edition->engine != NULL;
}

void edition_prepare(Edition *edition, const Input *reload, uint32_t first_atom)
{
    if (!reload->atom_count && reload->name[0]) {
        colla_command(edition->engine, reload->name, NULL, 0);
    }
    for (uint32_t i = first_atom; i < reload->atom_count; ++i) {
        colla_command(edition->engine, reload->name, &reload->atoms[i], 1);
    }
}

void edition_free(Edition *edition)
{
    if (edition) {
        colla_close(edition->engine);
        Files files = edition->files;
        files_free(&files);
    }
}
