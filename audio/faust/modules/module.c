// The only code in the running program that links libfaust, and so LLVM.
#include "audio/faust/module.h"

#include "audio/faust/modules/libfaust.h"

#include <pthread.h>

// LLVM keeps what it allocates on its first use until the process ends.
void __lsan_disable(void) __attribute__((weak)); // NOLINT(bugprone-reserved-identifier)
void __lsan_enable(void) __attribute__((weak));  // NOLINT(bugprone-reserved-identifier)

static void share_between_threads(void)
{
    startMTDSPFactories();
}

static const char *version(void)
{
    return getCLibFaustVersion();
}

static void *load(const char *machine_code)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (__lsan_disable) {
        __lsan_disable();
    }
    pthread_once(&once, share_between_threads);
    void *const factory = faust_read_machine_code(machine_code);
    if (__lsan_enable) {
        __lsan_enable();
    }
    return factory;
}

static void unload(void *factory)
{
    deleteCDSPFactory(factory);
}

static void *create(void *factory, int32_t rate_hz)
{
    llvm_dsp *const instance = createCDSPInstance(factory);
    if (instance) {
        initCDSPInstance(instance, rate_hz);
    }
    return instance;
}

static void destroy(void *instance)
{
    deleteCDSPInstance(instance);
}

static uint32_t input_count(void *instance)
{
    return (uint32_t)getNumInputsCDSPInstance(instance);
}

static uint32_t output_count(void *instance)
{
    return (uint32_t)getNumOutputsCDSPInstance(instance);
}

static void add_slider(void *context, const char *label, float *zone, float initial, float least,
                       float most, float step)
{
    (void)step;
    const FaustVisitor *const visitor = context;
    visitor->widget(visitor->context, &(FaustWidget){label, zone, initial, least, most, false});
}

static void add_button(void *context, const char *label, float *zone)
{
    add_slider(context, label, zone, 0, 0, 1, 1);
}

static void add_bargraph(void *context, const char *label, float *zone, float least, float most)
{
    const FaustVisitor *const visitor = context;
    visitor->widget(visitor->context, &(FaustWidget){label, zone, 0, least, most, true});
}

static void open_box(void *context, const char *label)
{
    (void)context;
    (void)label;
}

static void close_box(void *context)
{
    (void)context;
}

static void declare_style(void *context, float *zone, const char *key, const char *value)
{
    (void)zone;
    (void)value;
    open_box(context, key);
}

static void visit(void *instance, const FaustVisitor *visitor)
{
    UIGlue glue = {(void *)visitor, open_box,     open_box,   open_box,     close_box,
                   add_button,      add_button,   add_slider, add_slider,   add_slider,
                   add_bargraph,    add_bargraph, NULL,       declare_style};
    buildUserInterfaceCDSPInstance(instance, &glue);
    if (visitor->metadata) {
        metadataCDSPInstance(instance, &(MetaGlue){visitor->context, visitor->metadata});
    }
}

static void clear(void *instance)
{
    instanceClearCDSPInstance(instance);
}

static void compute(void *instance, uint32_t frames, float **inputs, float **outputs)
{
    computeCDSPInstance(instance, (int)frames, inputs, outputs);
}

__attribute__((visibility("default"))) const FaustModule colla_faust_module = {
    version, load, unload, create, destroy, input_count, output_count, visit, clear, compute};
