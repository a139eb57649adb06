#include "lang/interp/channel.h"

#include "lang/interp/audio.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/message.h"
#include "lang/interp/osc_pattern.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/variable.h"
#include "lang/values/map.h"

#include <string.h>

enum { TARGET_HOST, TARGET_PORT, TARGET_ADDRESS, TARGET_ITEMS };

void effect_request(Interpreter *interp, EffectKind kind, const char *path, const char *text,
                    Place place)
{
    if (!transport_drops_messages(&interp->transport)) {
        interp->host.effect(interp->host.context, &(Effect){kind, 0, path, text, place});
    }
}

// Returns 0 after a warning.
static uint16_t eval_port(Interpreter *interp, Env env, const Expr *expr)
{
    Value port = eval(interp, env, expr);
    if (value_is_text(port)) {
        value_read_number(port.text->bytes, &port);
    }
    if (!value_is_number(port) || value_whole(port) < 1 || value_whole(port) > UINT16_MAX) {
        interp_warn(interp, expr->place, "a port is a number from 1 to %d", UINT16_MAX);
        return 0;
    }
    return (uint16_t)value_whole(port);
}

// A string; undefined if there is no expression, or for the wildcard.
static Value eval_name(Interpreter *interp, Env env, const Expr *expr)
{
    const Value name = expr ? eval(interp, env, expr) : UNDEFINED;
    if (expr && !value_is_text(name)) {
        interp_warn(interp, expr->place, "expected a string here, not %s", value_kind_name(name));
    }
    return value_is_text(name) && name.text->length_bytes && strcmp(name.text->bytes, "*") != 0
               ? name
               : UNDEFINED;
}

static void open_sender(Interpreter *interp, Env env, const Action *action, Channel *channel)
{
    List *const targets = list_new(&interp->heap, action->items.count);
    for (uint32_t i = 0; i < action->items.count; i += TARGET_ITEMS) {
        Expr *const *const written = action->items.items + i;
        const Value host = eval_name(interp, env, written[TARGET_HOST]);
        const uint16_t port = eval_port(interp, env, written[TARGET_PORT]);
        const Value address = eval_name(interp, env, written[TARGET_ADDRESS]);
        if (port) {
            list_insert(&interp->heap, targets, targets ? targets->count : 0,
                        (Value[]){host, value_integer(port), address}, TARGET_ITEMS);
        }
    }
    value_store(&interp->heap, &channel->targets, value_tab(targets));
}

static void send_to_targets(Interpreter *interp, const Channel *channel, const Message *message)
{
    const List *const targets = channel->targets.list;
    for (uint32_t i = 0; i < targets->count; i += TARGET_ITEMS) {
        const Value *const target = targets->items + i;
        OscTarget osc = {.host = "127.0.0.1", .port = (uint16_t)target[TARGET_PORT].integer};
        if (target[TARGET_HOST].kind) {
            osc.host = target[TARGET_HOST].text->bytes;
        }
        if (target[TARGET_ADDRESS].kind) {
            osc.address = target[TARGET_ADDRESS].text->bytes;
        }
        Message packet = *message;
        packet.osc = &osc;
        if (!osc.address && (!packet.atom_count || packet.atoms[0].kind != ATOM_TEXT)) {
            interp_warn(interp, message->place,
                        "%s was declared without an OSC address, so its first argument must be one",
                        message->receiver);
            continue;
        }
        if (!osc.address) {
            osc.address = packet.atoms++->text;
            --packet.atom_count;
        }
        interp->host.message(interp->host.context, &packet);
    }
}

// The address is the first argument, unless the channel was declared with one.
static void hold_back(Interpreter *interp, Channel *channel, const Message *message)
{
    Heap *const heap = &interp->heap;
    const List *const targets = channel->targets.list;
    const bool has_address = !targets->count || targets->items[TARGET_ADDRESS].kind;
    List *const entry = list_new(heap, message->atom_count + 1);
    list_push(heap, entry, string_of(heap, message->receiver));
    for (uint32_t i = 0; i < message->atom_count; ++i) {
        list_push(heap, entry, value_from_atom(heap, message->atoms[i]));
    }
    if (!channel->held_back.kind) {
        value_store(heap, &channel->held_back, value_list(VALUE_MAP, list_new(heap, 0)));
    }
    if (!heap->fault) {
        const Value address = entry->items[!has_address && message->atom_count > 0];
        map_set(heap, channel->held_back.list, address, value_tab(entry));
    }
}

void channel_send(Interpreter *interp, Channel *channel, Message *message)
{
    if (channel->off) {
        return;
    }
    if (!transport_drops_messages(&interp->transport)) {
        send_to_targets(interp, channel, message);
    } else if (channel->restores) {
        hold_back(interp, channel, message);
    }
}

static Atom atom_of(Value value)
{
    if (value_is_text(value)) {
        return (Atom){ATOM_TEXT, .text = value.text->bytes};
    }
    return value.kind == VALUE_INTEGER ? (Atom){ATOM_INTEGER, .integer = value.integer}
                                       : (Atom){ATOM_REAL, .real = value_number(value)};
}

void channels_restore(Interpreter *interp)
{
    for (Channel *channel = interp->channels;
         channel < interp->channels + interp->score->channel_count; ++channel) {
        const List *const map = channel->held_back.kind ? channel->held_back.list : NULL;
        for (uint32_t i = 1; map && i < map->count; i += 2) {
            const List *const entry = map->items[i].list;
            for (uint32_t j = 1; j < entry->count; ++j) {
                interp->atoms[j - 1] = atom_of(entry->items[j]);
            }
            send_to_targets(interp, channel,
                            &(Message){.receiver = entry->items[0].text->bytes,
                                       .atoms = interp->atoms,
                                       .atom_count = entry->count - 1});
        }
        value_store(&interp->heap, &channel->held_back, UNDEFINED);
    }
}

static void open_receiver(Interpreter *interp, Env env, const Action *action, Channel *channel)
{
    const uint16_t port = eval_port(interp, env, action->value);
    value_store(&interp->heap, &channel->address, eval_name(interp, env, action->address));
    if (task_of(channel->holder)) {
        task_abort(interp, channel->holder.task, REACH_DESCENDANTS, false);
    }
    channel->holder = UNDEFINED;
    channel->port = port;
    channel->receiver = action;
    for (uint32_t i = 0; i < action->items.count && !channel->holder.kind; ++i) {
        Task *const holder = action->items.items[i]->variable->scope
                                 ? task_new(interp, env.task, TASK_HOLDER, action)
                                 : NULL;
        if (holder) {
            channel->holder = task_handle(holder);
            task_unpin(interp, holder);
        }
    }
    if (port) {
        interp->host.effect(
            interp->host.context,
            &(Effect){.kind = EFFECT_OSC_LISTEN, .port = port, .place = action->place});
    }
}

static void close_file(Interpreter *interp, Channel *channel, Place place)
{
    if (value_is_text(channel->path)) {
        effect_request(interp, EFFECT_FILE_CLOSE, channel->path.text->bytes, NULL, place);
        value_store(&interp->heap, &channel->path, UNDEFINED);
    }
}

void channel_perform(Interpreter *interp, Env env, const Action *action)
{
    Channel *const channel = &interp->channels[action->channel->channel - 1];
    channel->off = action->kind == ACTION_OSC_OFF;
    channel->persistent |= action->attributes && action->attributes->persistent;
    if (action->kind == ACTION_OSC_SEND) {
        channel->restores = action->attributes && action->attributes->restores;
        open_sender(interp, env, action, channel);
    } else if (action->kind == ACTION_OSC_RECEIVE) {
        open_receiver(interp, env, action, channel);
    } else if (action->kind == ACTION_FILE_OPEN || action->kind == ACTION_FILE_CLOSE) {
        const Value path = eval_name(interp, env, action->value);
        close_file(interp, channel, action->place);
        value_store(&interp->heap, &channel->path, path);
        if (value_is_text(path)) {
            effect_request(interp, EFFECT_FILE_CREATE, path.text->bytes, NULL, action->place);
        }
    }
}

// Every variable is stored before any wakes, so that a whenever sees the whole packet.
static void unpack(Interpreter *interp, Frame *frame, ExprList variables, const List *values)
{
    const uint32_t count = values->count < variables.count ? values->count : variables.count;
    for (uint32_t i = 0; i < count; ++i) {
        const Declaration *const variable = variables.items[i]->variable;
        const bool takes_rest = i + 1 == variables.count && values->count > variables.count;
        const Value value =
            takes_rest ? value_tab(list_from(&interp->heap, values->items + i, values->count - i))
                       : values->items[i];
        variable_store(interp, variable_of(interp, frame, variable), variable, value);
        if (variable->signal && value_is_number(value)) {
            signal_set(interp, variable->signal - 1, value_number(value));
        }
        if (!variable->scope) {
            interp->set_from_outside[variable->index] = true;
        }
    }
    for (uint32_t i = 0; i < count; ++i) {
        const Declaration *const variable = variables.items[i]->variable;
        variable_wake(interp, variable_of(interp, frame, variable), variable);
    }
}

void channels_receive(Interpreter *interp, uint16_t port, const char *address, const Atom *atoms,
                      uint32_t atom_count)
{
    for (uint32_t i = 0; i < interp->score->channel_count; ++i) {
        const Channel *const channel = &interp->channels[i];
        const bool any = !value_is_text(channel->address);
        Task *const holder = channel->holder.kind ? task_of(channel->holder) : &interp->root;
        const bool listens = channel->receiver && !channel->off && holder && channel->port == port;
        if (!listens || (!any && !osc_pattern_matches(address, channel->address.text->bytes))) {
            continue;
        }
        List *const values = list_new(&interp->heap, atom_count + 1);
        if (any) {
            list_push(&interp->heap, values, string_of(&interp->heap, address));
        }
        for (uint32_t j = 0; j < atom_count; ++j) {
            list_push(&interp->heap, values, value_from_atom(&interp->heap, atoms[j]));
        }
        // A packet without arguments is a bang: it must still wake what watches it.
        if (!any && !atom_count) {
            list_push(&interp->heap, values, value_boolean(true));
        }
        if (!interp->heap.fault) {
            ++holder->pins;
            unpack(interp, holder->frame, channel->receiver->items, values);
            task_unpin(interp, holder);
        }
    }
}

void channels_reset(Interpreter *interp)
{
    for (uint32_t i = 0; i < interp->score->channel_count; ++i) {
        Channel *const channel = &interp->channels[i];
        close_file(interp, channel, (Place){0});
        value_store(&interp->heap, &channel->held_back, UNDEFINED);
        if (!channel->persistent) {
            value_release(&interp->heap, channel->targets);
            value_release(&interp->heap, channel->address);
            *channel = (Channel){0};
        }
    }
}
