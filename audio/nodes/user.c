// Nodes written by the embedding program.
#include "audio/nodes/table.h"

typedef struct UserKind {
    NodeKind kind;
    AudioUserKind user;
} UserKind;

typedef struct UserNode {
    void *state;
    const float **inputs;
    double *controls, *results;
} UserNode;

static const AudioUserKind *user_of(const Design *design)
{
    return &((const UserKind *)design->kind)->user;
}

static bool declare_user(Design *design, Setup *setup)
{
    const AudioUserKind *const user = user_of(design);
    Arena *const arena = &setup->arena;
    for (uint32_t i = 0; i < user->signal_inputs; ++i) {
        design_add_input(design, setup, (NodePort){.name = arena_format(arena, "in%u", i)});
    }
    for (uint32_t i = 0; i < user->control_inputs; ++i) {
        design_add_input(design, setup,
                         (NodePort){arena_format(arena, "control%u", i), PORT_CONTROL});
    }
    design_set_signal_outputs(design, setup, user->signal_outputs);
    for (uint32_t i = 0; i < user->control_outputs; ++i) {
        design_add_output(design, setup,
                          (NodePort){arena_format(arena, "result%u", i), PORT_CONTROL});
    }
    return true;
}

static bool create_user(Unit *unit, Setup *setup)
{
    const AudioUserKind *const user = user_of(unit->design);
    const NodeDefinition *const definition = unit->design->definition;
    double *numbers = NULL;
    uint32_t count = 0;
    for (uint32_t i = 0; i < definition->argument_count; ++i) {
        const NodeArgument *const argument = &definition->arguments[i];
        if (argument->text) {
            return setup_refuse(setup, argument->place, "%s takes only numbers", user->name);
        }
        for (uint32_t k = 0; !argument->name && k < argument->number_count; ++k) {
            ARENA_APPEND(&setup->arena, numbers, count, argument->numbers[k]);
        }
    }
    UserNode *const self = unit->state;
    *self = (UserNode){user->create(user->context, unit->clock->rate_hz, numbers, count),
                       ARENA_NEW(&setup->arena, const float *, user->signal_inputs),
                       ARENA_NEW(&setup->arena, double, user->control_inputs),
                       unit_memory(unit, setup, user->control_outputs, sizeof(double))};
    if (!self->state) {
        return setup_refuse(setup, definition->place, "%s refuses these arguments", user->name);
    }
    if (user->destroy) {
        setup_on_free(setup, user->destroy, self->state);
    }
    return true;
}

static void process_user(Unit *unit, uint32_t frames)
{
    const AudioUserKind *const user = user_of(unit->design);
    const UserNode *const self = unit->state;
    if (frames == 0) {
        return;
    }
    for (uint32_t i = 0; i < user->signal_inputs; ++i) {
        self->inputs[i] = unit->inputs[i].samples;
    }
    for (uint32_t i = 0; i < user->control_inputs; ++i) {
        self->controls[i] = unit->inputs[user->signal_inputs + i].value;
    }
    user->process(self->state, self->inputs, self->controls, unit->outputs, self->results, frames);
    for (uint32_t i = 0; i < user->control_outputs; ++i) {
        report_level(&unit->reports[i], self->results[i]);
    }
}

static void reset_user(Unit *unit)
{
    user_of(unit->design)->reset(((UserNode *)unit->state)->state);
}

const NodeKind *user_kind_make(Setup *setup, const AudioUserKind *user)
{
    const bool is_sink = user->signal_outputs + user->control_outputs == 0;
    UserKind *const made = ARENA_NEW(&setup->arena, UserKind, 1);
    made->user = *user;
    made->user.name = arena_copy_text(&setup->arena, user->name, strlen(user->name));
    const uint32_t role = is_sink ? NODE_SINK : NODE_DEGRADABLE;
    made->kind = (NodeKind){.name = made->user.name,
                            .traits = NODE_FOREIGN | NODE_UNPROVEN | NODE_OWN_ARGUMENTS | role,
                            .declare = declare_user,
                            .state_bytes = sizeof(UserNode),
                            .create = create_user,
                            .process = process_user,
                            .reset = user->reset ? reset_user : NULL};
    return &made->kind;
}
