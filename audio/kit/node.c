#include "audio/kit/node.h"

struct Region {
    void *bytes;
    const void *pristine; // NULL for zeros
    size_t size_bytes;
    Region *next;
};

void design_add_input(Design *design, Setup *setup, NodePort port)
{
    ARENA_APPEND(&setup->arena, design->inputs, design->input_count, port);
}

void design_add_output(Design *design, Setup *setup, NodePort port)
{
    ARENA_APPEND(&setup->arena, design->outputs, design->output_count, port);
    design->signal_output_count += port.kind == PORT_SIGNAL;
}

void design_set_signal_outputs(Design *design, Setup *setup, uint32_t count)
{
    const Design before = *design;
    design->outputs = NULL;
    design->output_count = design->signal_output_count = 0;
    for (uint32_t i = 0; i < count; ++i) {
        const char *const name = count == 1 ? "out" : arena_format(&setup->arena, "out%u", i);
        design_add_output(design, setup, (NodePort){.name = name});
    }
    for (uint32_t i = before.signal_output_count; i < before.output_count; ++i) {
        design_add_output(design, setup, before.outputs[i]);
    }
}

Place design_place(const Design *design, uint32_t option)
{
    const NodeArgument *const given = design->settings[option].given;
    return given ? given->place : design->definition->place;
}

bool design_is_plain(const Design *design)
{
    return design->in_element.kind == ELEMENT_NUMBER &&
           design->out_element.kind == ELEMENT_NUMBER &&
           ratio_equal(design->out_per_in, (Ratio){1, 1});
}

static void add_region(Unit *unit, Setup *setup, void *bytes, const void *pristine,
                       size_t size_bytes)
{
    Region *const region = ARENA_NEW(&setup->arena, Region, 1);
    *region = (Region){bytes, pristine, size_bytes, unit->regions};
    unit->regions = region;
}

void *unit_memory(Unit *unit, Setup *setup, size_t count, size_t size_bytes)
{
    const size_t total_bytes = count * size_bytes + KERNEL_PAD * sizeof(float);
    void *const bytes = arena_alloc(&setup->arena, total_bytes, 1);
    add_region(unit, setup, bytes, NULL, total_bytes);
    return bytes;
}

History unit_history(Unit *unit, Setup *setup, uint32_t size)
{
    return (History){.samples = unit_memory(unit, setup, 2 * (size_t)size, sizeof(float)),
                     .size = size};
}

void unit_remember(Unit *unit, Setup *setup, void *bytes, size_t size_bytes)
{
    void *const pristine = arena_alloc(&setup->arena, size_bytes, 1);
    memcpy(pristine, bytes, size_bytes);
    add_region(unit, setup, bytes, pristine, size_bytes);
}

void unit_init(Unit *unit, const Design *design, Setup *setup, const StreamClock *clock,
               const StreamClock *out_clock)
{
    *unit = (Unit){.inputs = ARENA_NEW(&setup->hot, UnitInput, design->input_count),
                   .clock = clock,
                   .kernels = setup->kernels,
                   .input_count = design->input_count,
                   .in_width = element_width(design->in_element),
                   .out_width = element_width(design->out_element),
                   .suspect = true,
                   .out_clock = out_clock,
                   .reports = ARENA_NEW(&setup->arena, ControlReport,
                                        design->output_count - design->signal_output_count),
                   .design = design};
    unit->outputs = ARENA_NEW(&setup->hot, float *, design->signal_output_count);
    for (uint32_t i = 0; i < design->input_count; ++i) {
        unit->inputs[i].value = design->inputs[i].initial;
    }
}

bool unit_create(Unit *unit, const Design *design, Setup *setup, const StreamClock *clock,
                 const StreamClock *out_clock)
{
    const NodeKind *const kind = design->kind;
    unit_init(unit, design, setup, clock, out_clock);
    unit->process = kind->process;
    unit->trigger = kind->trigger;
    unit->reset = kind->reset;
    if (kind->state_bytes) {
        unit->state = arena_alloc(&setup->hot, kind->state_bytes, 1);
    }
    if (kind->create && !kind->create(unit, setup)) {
        return false;
    }
    if (kind->state_bytes) {
        unit_remember(unit, setup, unit->state, kind->state_bytes);
    }
    return true;
}

void unit_reset(Unit *unit)
{
    for (const Region *region = unit->regions; region; region = region->next) {
        if (region->pristine) {
            memcpy(region->bytes, region->pristine, region->size_bytes);
        } else {
            memset(region->bytes, 0, region->size_bytes);
        }
    }
    const Design *const design = unit->design;
    memset(unit->reports, 0,
           (design->output_count - design->signal_output_count) * sizeof(ControlReport));
    unit->fault = NULL;
    if (unit->reset) {
        unit->reset(unit);
    }
}
