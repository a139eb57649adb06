// colla~: Colla as a Pure Data object, on libcolla. Pd calls everything here on one thread.
#include <colla.h>
#include <m_pd.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_CHANNELS = 64, QUEUE_BYTES = 1 << 20, OSC_PREFIX = 3 };

typedef struct CollaTilde {
    t_object object;
    t_float unused_signal;
    t_canvas *canvas;
    t_clock *delivery;
    t_outlet *event_outlet, *label_outlet, *tempo_outlet, *other_outlet;
    uint32_t input_count;
    uint32_t output_count;
    const float *inputs[MAX_CHANNELS];
    float *outputs[MAX_CHANNELS];
    uint32_t block_frames;

    CollaOptions options;
    t_symbol *score; // or NULL
    Colla *engine;   // the same
    // Pd forbids sending messages during its sound computation, so records wait here for a clock.
    CollaQueue *queue;
    bool overflowed;
    CollaAtom command_atoms[COLLA_MAX_ATOMS];
    t_atom pd_atoms[OSC_PREFIX + COLLA_MAX_ATOMS];
} CollaTilde;

static t_class *colla_tilde_class; // Pd's interface has no other place for it

static void on_diagnostic(void *self, const char *text)
{
    pd_error(self, "%.*s", (int)strlen(text) - 1, text);
}

static void on_record(void *context, const CollaRecord *record)
{
    CollaTilde *const self = context;
    self->overflowed |= !colla_queue_put(self->queue, record);
    clock_delay(self->delivery, 0);
}

static t_atom pd_atom(CollaAtom atom)
{
    t_atom converted;
    if (atom.kind == COLLA_TEXT) {
        SETSYMBOL(&converted, gensym(atom.text));
    } else {
        SETFLOAT(&converted, atom.kind == COLLA_REAL ? (t_float)atom.real : (t_float)atom.integer);
    }
    return converted;
}

static void send_to_receiver(CollaTilde *self, const char *name, t_atom *atoms, int count)
{
    t_pd *const receiver = gensym(name)->s_thing;
    if (strcmp(name, "antescofo-mess") == 0) {
        return; // the engine has obeyed it already, and a patch would wire it back
    }
    if (receiver && count) {
        pd_forwardmess(receiver, count, atoms);
    } else if (receiver) {
        pd_bang(receiver);
    } else if (strcmp(name, "print") == 0) {
        startpost("print:");
        postatom(count, atoms);
        endpost();
    } else {
        outlet_anything(self->other_outlet, gensym(name), count, atoms);
    }
}

static void deliver(CollaTilde *self, const CollaRecord *record)
{
    t_atom *const atoms = self->pd_atoms + OSC_PREFIX;
    const int count = (int)record->atom_count;
    for (int i = 0; i < count; ++i) {
        atoms[i] = pd_atom(record->atoms[i]);
    }
    if (record->kind == COLLA_EVENT) {
        outlet_float(self->tempo_outlet, (t_float)record->bpm);
        for (int i = 0; i < count; ++i) {
            outlet_symbol(self->label_outlet, atoms[i].a_w.w_symbol);
        }
        outlet_float(self->event_outlet, (t_float)record->index);
    } else if (record->kind == COLLA_MISSED) {
        SETFLOAT(atoms, (t_float)record->index);
        outlet_anything(self->other_outlet, gensym("missed"), 1, atoms);
    } else if (record->kind == COLLA_MESSAGE && record->osc_port) {
        SETSYMBOL(self->pd_atoms, gensym(record->osc_host));
        SETFLOAT(self->pd_atoms + 1, record->osc_port);
        SETSYMBOL(self->pd_atoms + 2, gensym(record->osc_address));
        outlet_anything(self->other_outlet, gensym("osc"), OSC_PREFIX + count, self->pd_atoms);
    } else if (record->kind == COLLA_MESSAGE) {
        send_to_receiver(self, record->name, atoms, count);
    } else if (record->kind == COLLA_REQUEST) {
        outlet_anything(self->other_outlet, gensym(record->name), count, atoms);
    } else if (record->kind == COLLA_WARNING) {
        pd_error(self, "%s: warning: %s", record->place, record->name);
    }
}

static void deliver_queue(CollaTilde *self)
{
    for (const CollaRecord *record; (record = colla_queue_take(self->queue));) {
        deliver(self, record);
    }
    if (self->overflowed) {
        self->overflowed = false;
        pd_error(self, "colla~: messages came too fast, and some were dropped");
    }
}

// A score with an error leaves the old one in place.
static void load(CollaTilde *self, t_symbol *score)
{
    char path[MAXPDSTRING];
    canvas_makefilename(self->canvas, score->s_name, path, sizeof path);
    Colla *const engine = colla_open(path, &self->options);
    if (engine) {
        colla_close(self->engine);
        self->engine = engine;
        self->score = score;
    }
}

static CollaAtom colla_atom(const t_atom *atom)
{
    if (atom->a_type == A_SYMBOL) {
        return (CollaAtom){COLLA_TEXT, .text = atom->a_w.w_symbol->s_name};
    }
    const double number = atom_getfloat(atom);
    if (number == floor(number) && fabs(number) < 1e9) {
        return (CollaAtom){COLLA_INTEGER, .integer = (int64_t)number};
    }
    return (CollaAtom){COLLA_REAL, .real = number};
}

static uint32_t import_atoms(CollaTilde *self, int count, const t_atom *atoms)
{
    uint32_t done = 0;
    for (; (int)done < count && done < COLLA_MAX_ATOMS; ++done) {
        self->command_atoms[done] = colla_atom(&atoms[done]);
    }
    return done;
}

static uint8_t midi_byte(int index, int count, const t_atom *atoms)
{
    return (uint8_t)fminf(fmaxf(atom_getfloatarg(index, count, atoms), 0), 127);
}

static void on_message(CollaTilde *self, t_symbol *selector, int count, t_atom *atoms)
{
    const char *const name = selector->s_name;
    if (strcmp(name, "score") == 0 || strcmp(name, "read") == 0) {
        load(self, atom_getsymbolarg(0, count, atoms));
    } else if (!self->engine) {
        pd_error(self, "colla~: %s: no score is loaded; send `score FILE` first", name);
    } else if (strcmp(name, "note") == 0) {
        colla_midi(self->engine, 0x90, midi_byte(0, count, atoms), midi_byte(1, count, atoms));
    } else if (strcmp(name, "ctl") == 0) {
        colla_midi(self->engine, 0xB0, midi_byte(1, count, atoms), midi_byte(0, count, atoms));
    } else if (strcmp(name, "osc") == 0 && count >= 2) {
        colla_osc(self->engine, (uint16_t)atom_getint(atoms), atom_getsymbol(atoms + 1)->s_name,
                  self->command_atoms, import_atoms(self, count - 2, atoms + 2));
    } else {
        colla_command(self->engine, name, self->command_atoms, import_atoms(self, count, atoms));
    }
}

static t_int *perform(t_int *words)
{
    const CollaTilde *const self = (CollaTilde *)words[1]; // NOLINT(performance-no-int-to-ptr)
    if (self->engine) {
        colla_process(self->engine, self->inputs, self->input_count, self->outputs,
                      self->output_count, self->block_frames);
    }
    for (uint32_t i = 0; i < self->output_count && !self->engine; ++i) {
        memset(self->outputs[i], 0, self->block_frames * sizeof(float));
    }
    return words + 2;
}

static void on_dsp(CollaTilde *self, t_signal **signals)
{
    for (uint32_t i = 0; i < self->input_count; ++i) {
        self->inputs[i] = signals[i]->s_vec;
    }
    for (uint32_t i = 0; i < self->output_count; ++i) {
        self->outputs[i] = signals[self->input_count + i]->s_vec;
    }
    self->block_frames = (uint32_t)signals[0]->s_n;
    if (signals[0]->s_sr != self->options.rate_hz) {
        self->options.rate_hz = signals[0]->s_sr;
        if (self->score) {
            colla_close(self->engine);
            self->engine = NULL;
            post("colla~: the sample rate has changed; loading the score again");
            load(self, self->score);
        }
    }
    dsp_add(perform, 1, self);
}

// [colla~ -midi -restarts -live SCORE INPUTS OUTPUTS], all optional.
static t_symbol *read_arguments(CollaTilde *self, int count, const t_atom *atoms)
{
    t_symbol *score = NULL;
    uint32_t numbers_read = 0;
    for (int i = 0; i < count; ++i) {
        if (atoms[i].a_type == A_FLOAT && numbers_read++ == 0) {
            self->input_count = (uint32_t)fminf(fmaxf(atoms[i].a_w.w_float, 1), MAX_CHANNELS);
        } else if (atoms[i].a_type == A_FLOAT) {
            self->output_count = (uint32_t)fminf(fmaxf(atoms[i].a_w.w_float, 0), MAX_CHANNELS);
        } else if (atom_getsymbol(&atoms[i]) == gensym("-midi")) {
            self->options.follow = COLLA_FOLLOW_MIDI;
        } else if (atom_getsymbol(&atoms[i]) == gensym("-restarts")) {
            self->options.restarts = true;
        } else if (atom_getsymbol(&atoms[i]) == gensym("-live")) {
            self->options.seek_in_background = true;
        } else {
            score = atom_getsymbol(&atoms[i]);
        }
    }
    return score;
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    CollaQueue *const queue = colla_queue_new(QUEUE_BYTES);
    if (!queue) {
        pd_error(NULL, "colla~: out of memory");
        return NULL;
    }
    CollaTilde *const self = (CollaTilde *)pd_new(colla_tilde_class);
    self->queue = queue;
    self->options = (CollaOptions)COLLA_OPTIONS(sys_getsr());
    self->options.context = self;
    self->options.diagnostic = on_diagnostic;
    self->options.record = on_record;
    self->input_count = 1;
    self->output_count = 2;
    t_symbol *const score = read_arguments(self, count, atoms);
    self->canvas = canvas_getcurrent();
    self->delivery = clock_new(self, (t_method)deliver_queue);
    for (uint32_t i = 1; i < self->input_count; ++i) {
        inlet_new(&self->object, &self->object.ob_pd, &s_signal, &s_signal);
    }
    for (uint32_t i = 0; i < self->output_count; ++i) {
        outlet_new(&self->object, &s_signal);
    }
    self->event_outlet = outlet_new(&self->object, &s_float);
    self->label_outlet = outlet_new(&self->object, &s_symbol);
    self->tempo_outlet = outlet_new(&self->object, &s_float);
    self->other_outlet = outlet_new(&self->object, NULL);
    if (score) {
        load(self, score);
    }
    return self;
}

static void destroy(CollaTilde *self)
{
    clock_free(self->delivery);
    colla_close(self->engine);
    colla_queue_free(self->queue);
}

COLLA_API void colla_tilde_setup(void);

void colla_tilde_setup(void)
{
    colla_tilde_class =
        class_new(gensym("colla~"), (t_newmethod)(t_method)create, (t_method)destroy,
                  sizeof(CollaTilde), CLASS_DEFAULT, A_GIMME, A_NULL);
    class_domainsignalin(colla_tilde_class, (int)offsetof(CollaTilde, unused_signal));
    class_addmethod(colla_tilde_class, (t_method)on_dsp, gensym("dsp"), A_CANT, A_NULL);
    class_addanything(colla_tilde_class, on_message);
}
