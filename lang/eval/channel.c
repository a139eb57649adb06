// OSC channels and output files.
#include "lang/eval/eval.h"

#include <string.h>

enum { TARGET_HOST, TARGET_PORT, TARGET_ADDRESS, TARGET_ITEMS };

void effect_request(Performance *run, EffectKind kind, const char *path, const char *text,
                    Place place)
{
    if (!is_quiet(run)) {
        run->host.effect(run->host.context, &(Effect){kind, 0, path, text, place});
    }
}

// Returns 0 after a warning.
static uint16_t eval_port(Performance *run, Env env, const Expr *expr)
{
    Value port = eval(run, env, expr);
    if (value_is_text(port)) {
        value_read_number(port.text->bytes, &port);
    }
    if (!value_is_number(port) || value_whole(port) < 1 || value_whole(port) > UINT16_MAX) {
        run_warn(run, expr->place, "a port is a number from 1 to %d", UINT16_MAX);
        return 0;
    }
    return (uint16_t)value_whole(port);
}

// A string; undefined if there is no expression, or for the wildcard.
static Value eval_name(Performance *run, Env env, const Expr *expr)
{
    const Value name = expr ? eval(run, env, expr) : UNDEFINED;
    if (expr && !value_is_text(name)) {
        run_warn(run, expr->place, "expected a string here, not %s", value_kind_name(name));
    }
    return value_is_text(name) && name.text->length_bytes && strcmp(name.text->bytes, "*") != 0
               ? name
               : UNDEFINED;
}

static void open_sender(Performance *run, Env env, const Action *action, Channel *channel)
{
    List *const targets = list_new(&run->heap, action->items.count);
    for (uint32_t i = 0; i < action->items.count; i += TARGET_ITEMS) {
        Expr *const *const written = action->items.items + i;
        const Value host = eval_name(run, env, written[TARGET_HOST]);
        const uint16_t port = eval_port(run, env, written[TARGET_PORT]);
        const Value address = eval_name(run, env, written[TARGET_ADDRESS]);
        if (port) {
            list_insert(&run->heap, targets, targets ? targets->count : 0,
                        (Value[]){host, value_integer(port), address}, TARGET_ITEMS);
        }
    }
    value_store(&run->heap, &channel->targets, value_tab(targets));
}

void channel_send(Performance *run, const Channel *channel, Message *message)
{
    const List *const targets = channel->targets.list;
    for (uint32_t i = 0; i < targets->count && !channel->off && !is_quiet(run); i += TARGET_ITEMS) {
        const Value *const target = targets->items + i;
        OscTarget osc = {target[TARGET_HOST].kind ? target[TARGET_HOST].text->bytes : "127.0.0.1",
                         (uint16_t)target[TARGET_PORT].integer,
                         target[TARGET_ADDRESS].kind ? target[TARGET_ADDRESS].text->bytes : NULL};
        Message packet = *message;
        packet.osc = &osc;
        if (!osc.address && (!packet.atom_count || packet.atoms[0].kind != ATOM_TEXT)) {
            run_warn(run, message->place,
                     "%s was declared without an OSC address, so its first argument must be one",
                     message->receiver);
            continue;
        }
        if (!osc.address) {
            osc.address = packet.atoms++->text;
            --packet.atom_count;
        }
        run->host.message(run->host.context, &packet);
    }
}

static void open_receiver(Performance *run, Env env, const Action *action, Channel *channel)
{
    const uint16_t port = eval_port(run, env, action->value);
    value_store(&run->heap, &channel->address, eval_name(run, env, action->address));
    if (task_of(channel->holder)) {
        task_abort(run, channel->holder.task, REACH_DESCENDANTS, false);
    }
    channel->holder = UNDEFINED;
    channel->port = port;
    channel->receiver = action;
    for (uint32_t i = 0; i < action->items.count && !channel->holder.kind; ++i) {
        Task *const holder = action->items.items[i]->variable->scope
                                 ? task_new(run, env.task, TASK_HOLDER, action)
                                 : NULL;
        if (holder) {
            channel->holder = task_handle(holder);
            task_unpin(run, holder);
        }
    }
    if (port) {
        run->host.effect(
            run->host.context,
            &(Effect){.kind = EFFECT_OSC_LISTEN, .port = port, .place = action->place});
    }
}

static void close_file(Performance *run, Channel *channel, Place place)
{
    if (value_is_text(channel->path)) {
        effect_request(run, EFFECT_FILE_CLOSE, channel->path.text->bytes, NULL, place);
        value_store(&run->heap, &channel->path, UNDEFINED);
    }
}

void channel_perform(Performance *run, Env env, const Action *action)
{
    Channel *const channel = &run->channels[action->channel->channel - 1];
    channel->off = action->kind == ACTION_OSC_OFF;
    channel->persistent |= action->attributes && action->attributes->persistent;
    if (action->kind == ACTION_OSC_SEND) {
        open_sender(run, env, action, channel);
    } else if (action->kind == ACTION_OSC_RECEIVE) {
        open_receiver(run, env, action, channel);
    } else if (action->kind == ACTION_FILE_OPEN || action->kind == ACTION_FILE_CLOSE) {
        const Value path = eval_name(run, env, action->value);
        close_file(run, channel, action->place);
        value_store(&run->heap, &channel->path, path);
        if (value_is_text(path)) {
            effect_request(run, EFFECT_FILE_CREATE, path.text->bytes, NULL, action->place);
        }
    }
}

// Every variable is stored before any wakes, so that a whenever sees the whole packet.
static void unpack(Performance *run, Frame *frame, ExprList variables, const List *values)
{
    const uint32_t count = values->count < variables.count ? values->count : variables.count;
    for (uint32_t i = 0; i < count; ++i) {
        const Declaration *const variable = variables.items[i]->variable;
        const bool takes_rest = i + 1 == variables.count && values->count > variables.count;
        const Value value =
            takes_rest ? value_tab(list_from(&run->heap, values->items + i, values->count - i))
                       : values->items[i];
        variable_store(run, variable_of(run, frame, variable), variable, value);
        if (variable->signal && value_is_number(value)) {
            signal_set(run, variable->signal - 1, value_number(value));
        }
        if (!variable->scope) {
            run->set_from_outside[variable->index] = true;
        }
    }
    for (uint32_t i = 0; i < count; ++i) {
        const Declaration *const variable = variables.items[i]->variable;
        variable_wake(run, variable_of(run, frame, variable), variable);
    }
}

void channels_receive(Performance *run, uint16_t port, const char *address, const Atom *atoms,
                      uint32_t atom_count)
{
    for (uint32_t i = 0; i < run->score->channel_count; ++i) {
        const Channel *const channel = &run->channels[i];
        const bool any = !value_is_text(channel->address);
        Task *const holder = channel->holder.kind ? task_of(channel->holder) : &run->root;
        if (!channel->receiver || channel->port != port || channel->off || !holder ||
            (!any && strcmp(channel->address.text->bytes, address) != 0)) {
            continue;
        }
        List *const values = list_new(&run->heap, atom_count + 1);
        if (any) {
            list_push(&run->heap, values, string_of(&run->heap, address));
        }
        for (uint32_t j = 0; j < atom_count; ++j) {
            list_push(&run->heap, values, value_from_atom(&run->heap, atoms[j]));
        }
        // A packet without arguments is a bang: it must still wake what watches it.
        if (!any && !atom_count) {
            list_push(&run->heap, values, value_boolean(true));
        }
        if (!run->heap.fault) {
            ++holder->pins;
            unpack(run, holder->frame, channel->receiver->items, values);
            task_unpin(run, holder);
        }
    }
}

void channels_reset(Performance *run)
{
    for (uint32_t i = 0; i < run->score->channel_count; ++i) {
        Channel *const channel = &run->channels[i];
        close_file(run, channel, (Place){0});
        if (!channel->persistent) {
            value_release(&run->heap, channel->targets);
            value_release(&run->heap, channel->address);
            *channel = (Channel){0};
        }
    }
}
