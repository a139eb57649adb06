#include "audio/kit/node.h"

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
                   .time = &setup->time,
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
    unit->skip = kind->skip;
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

void unit_clear_reports(Unit *unit)
{
    const Design *const design = unit->design;
    memset(unit->reports, 0,
           (design->output_count - design->signal_output_count) * sizeof(ControlReport));
}

void unit_reset(Unit *unit)
{
    unit_clear_memory(unit);
    unit_clear_reports(unit);
    unit->fault = NULL;
    if (unit->reset) {
        unit->reset(unit);
    }
}
