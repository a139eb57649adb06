#include "lang/interp/message.h"

#include "lang/interp/call.h"
#include "lang/interp/channel.h"
#include "lang/interp/command.h"
#include "lang/interp/eval.h"
#include "lang/interp/fault.h"
#include "lang/interp/format.h"
#include "lang/interp/state.h"
#include "lang/values/regex.h"

#include <string.h>

enum { MESSAGE_WEIGHT = 2 };

Value value_from_atom(Heap *heap, Atom atom)
{
    switch (atom.kind) {
    case ATOM_INTEGER: return value_integer(atom.integer);
    case ATOM_REAL: return value_real(atom.real);
    default: return string_of(heap, atom.text);
    }
}

Value value_from_atoms(Heap *heap, const Atom *atoms, uint32_t count)
{
    if (count == 1) {
        return value_from_atom(heap, atoms[0]);
    }
    List *const values = list_new(heap, count);
    for (uint32_t i = 0; i < count; ++i) {
        list_push(heap, values, value_from_atom(heap, atoms[i]));
    }
    return value_tab(values);
}

// Counts on past MAX_ATOMS by one, to show that there are too many.
static void flatten(Interpreter *interp, const Value *values, uint32_t count, uint32_t *atom_count,
                    uint32_t depth)
{
    if (depth > MAX_VALUE_DEPTH) {
        heap_fail(&interp->heap, FAULT_NESTING);
    }
    for (uint32_t i = 0; i < count && *atom_count <= MAX_ATOMS && heap_spend(&interp->heap, 1);
         ++i) {
        Value value = values[i];
        Atom *const atom = &interp->atoms[*atom_count];
        if (value.kind == VALUE_TAB) {
            flatten(interp, value.list->items, value.list->count, atom_count, depth + 1);
            continue;
        }
        if (value.kind == VALUE_REAL) {
            *atom = (Atom){.kind = ATOM_REAL, .real = value.real};
        } else if (value_is_number(value)) {
            *atom = (Atom){.kind = ATOM_INTEGER, .integer = value.integer};
        } else {
            if (!value_is_text(value)) {
                value = format_values(&interp->heap, &values[i], 1, "", STYLE_PLAIN);
            }
            *atom =
                (Atom){.kind = ATOM_TEXT, .text = value_is_text(value) ? value.text->bytes : ""};
        }
        ++*atom_count;
    }
}

static bool to_atoms(Interpreter *interp, const Value *values, uint32_t count, Message *message)
{
    message->atoms = interp->atoms;
    flatten(interp, values, count, &message->atom_count, 0);
    if (message->atom_count > MAX_ATOMS) {
        interp_warn(interp, message->place,
                    "this message is dropped: it is past the limit of %d arguments", MAX_ATOMS);
    }
    return message->atom_count <= MAX_ATOMS && !interp->heap.fault;
}

static bool track_has(Interpreter *interp, const MessageTrack *track, const Text *name)
{
    for (uint32_t i = 0; name && i < track->members.count; ++i) {
        const Value member = track->members.items[i]->constant;
        RegexMatch match;
        if (strcmp(member.text->bytes, name->bytes) == 0 ||
            (member.kind == VALUE_STRING && !regex_compile(interp->regex, member.text->bytes) &&
             regex_match(interp->regex, &interp->heap, name, 0, true, &match))) {
            return true;
        }
    }
    return false;
}

// A message is on a track by its receiver, its label, or the label of a block around it.
static COLD bool is_muted(Interpreter *interp, const Task *task, const Name *label,
                          const Text *receiver)
{
    for (uint32_t i = 0; i < interp->score->track_count; ++i) {
        const MessageTrack *const track = &interp->score->tracks[i];
        if (!interp->muted_tracks[i]) {
            continue;
        }
        if (track_has(interp, track, receiver) ||
            track_has(interp, track, label ? label->text : NULL)) {
            return true;
        }
        for (const Task *outer = task; outer; outer = outer->parent) {
            if (outer->action && outer->action->label &&
                track_has(interp, track, outer->action->label->text)) {
                return true;
            }
        }
    }
    return false;
}

// Missing parameters are undefined, and surplus arguments are packed with the last.
static void call_handler(Interpreter *interp, Env env, const Expr *handler, const Value *arguments,
                         uint32_t count)
{
    const Value callee = eval(interp, env, handler);
    const Value inner = callee.kind == VALUE_CLOSURE ? callee.list->items[0] : callee;
    const Routine *const routine =
        inner.kind == VALUE_FUNCTION || inner.kind == VALUE_PROCESS ? inner.routine : NULL;
    uint32_t wanted = routine ? routine->defaults.count : count;
    for (uint32_t i = 0; routine && callee.kind == VALUE_CLOSURE && i < routine->defaults.count;
         ++i) {
        wanted -= callee.list->items[1 + i].kind != VALUE_ABSENT;
    }
    while (callee.kind != VALUE_CLOSURE && routine && wanted > count &&
           routine->defaults.items[wanted - 1]) {
        --wanted;
    }
    Value *const values = stack_push(interp, wanted);
    if (!values) {
        return;
    }
    for (uint32_t i = 0; i < wanted; ++i) {
        values[i] = i < count ? arguments[i] : UNDEFINED;
    }
    if (wanted && count > wanted) {
        values[wanted - 1] =
            value_tab(list_from(&interp->heap, arguments + wanted - 1, count - wanted + 1));
    }
    call_value(interp, env, handler, callee, values, wanted);
    stack_pop(interp, wanted);
}

static void write_to_file(Interpreter *interp, const Channel *channel, const Value *arguments,
                          uint32_t count, Place place)
{
    List *const pieces = list_new(&interp->heap, 0);
    bool fresh_line = true;
    for (uint32_t i = 0; i < count; ++i) {
        const Text *const text = value_is_text(arguments[i]) ? arguments[i].text : NULL;
        if (!fresh_line && !(text && text->bytes[0] == '\n')) {
            list_push(&interp->heap, pieces, string_of(&interp->heap, " "));
        }
        list_push(&interp->heap, pieces, arguments[i]);
        fresh_line = text && text->length_bytes && text->bytes[text->length_bytes - 1] == '\n';
    }
    const Value line =
        pieces ? format_values(&interp->heap, pieces->items, pieces->count, "", STYLE_PLAIN)
               : UNDEFINED;
    if (value_is_text(line)) {
        effect_request(interp, EFFECT_FILE_APPEND, channel->path.text->bytes, line.text->bytes,
                       place);
    }
}

static COLD void deliver(Interpreter *interp, Channel *channel, const Text *receiver,
                         const Value *arguments, uint32_t count, Place place)
{
    Message message = {.receiver = receiver->bytes, .place = place};
    if (!to_atoms(interp, arguments, count, &message)) {
        return;
    }
    interp->workload.extra += MESSAGE_WORK;
    if (channel && channel->targets.kind == VALUE_TAB) {
        channel_send(interp, channel, &message);
    } else if (!transport_drops_messages(&interp->transport)) {
        interp->host.message(interp->host.context, &message);
    }
    if (message.atom_count && message.atoms[0].kind == ATOM_TEXT &&
        strcmp(receiver->bytes, COMMAND_RECEIVER) == 0) {
        command_run(interp, message.atoms[0].text, message.atoms + 1, message.atom_count - 1,
                    place);
    }
}

void message_send(Interpreter *interp, Env env, const Expr *site, const Name *label, Value receiver,
                  const Value *arguments, uint32_t count)
{
    if (value_is_number(receiver)) {
        receiver = format_values(&interp->heap, &receiver, 1, "", STYLE_PLAIN);
    }
    if (!value_is_text(receiver)) {
        interp_warn(interp, site->place, "a receiver must be a string, not %s",
                    value_kind_name(receiver));
        return;
    }
    const Score *const score = interp->score;
    const Text *const text = receiver.text;
    if (interp->muted_count && is_muted(interp, env.task, label, text)) {
        return;
    }
    const Name *const name =
        score->channel_count ? name_find(&score->names, text->bytes, text->length_bytes) : NULL;
    Channel *const channel = name && name->channel ? &interp->channels[name->channel - 1] : NULL;
    if (channel && score->channel_handlers[name->channel - 1]) {
        call_handler(interp, env, score->channel_handlers[name->channel - 1], arguments, count);
    } else if (channel && value_is_text(channel->path)) {
        write_to_file(interp, channel, arguments, count, site->place);
    } else {
        deliver(interp, channel, text, arguments, count, site->place);
    }
}

static COLD void send_command(Interpreter *interp, const Action *action, const Value *arguments,
                              uint32_t count)
{
    Message message = {.place = action->place};
    if (to_atoms(interp, arguments, count, &message)) {
        command_run(interp, action->value->constant.text->bytes, message.atoms, message.atom_count,
                    action->place);
    }
}

void message_perform(Interpreter *interp, Env env, const Action *action)
{
    const ExprList items = action->items;
    const Value receiver = eval(interp, env, action->value);
    Value *const values = stack_push(interp, items.count);
    if (!values) {
        return;
    }
    interp->budget.depth += MESSAGE_WEIGHT;
    for (uint32_t i = 0, count = 0; i <= items.count && !interp->heap.fault; ++i) {
        if (i < items.count && items.items[i]) {
            values[count++] = eval(interp, env, items.items[i]);
            continue;
        }
        if (action->kind == ACTION_COMMAND) {
            send_command(interp, action, values, count);
        } else {
            message_send(interp, env, action->value, action->label, receiver, values, count);
        }
        count = 0;
    }
    stack_pop(interp, items.count);
    interp->budget.depth -= MESSAGE_WEIGHT;
}
