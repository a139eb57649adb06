// What a score sends and receives, as far as its text shows.
#include "lang/score.h"
#include "lang/syntax/tree.h"

#include <inttypes.h>
#include <string.h>

enum { TARGET_ITEMS = 3 }; // host, port and address

static const char *spell(Arena *arena, const Expr *expr)
{
    if (!expr) {
        return "";
    }
    if (expr->kind == EXPR_VARIABLE) {
        return expr->variable->name->spelling;
    }
    if (expr->kind == EXPR_CONSTANT && value_is_text(expr->constant)) {
        return expr->constant.text->bytes;
    }
    if (expr->kind == EXPR_CONSTANT && expr->constant.kind == VALUE_INTEGER) {
        return arena_format(arena, "%" PRId64, expr->constant.integer);
    }
    return "(computed)";
}

typedef struct PortList {
    Arena *arena;
    ScorePort *ports;
    uint32_t count;
} PortList;

static void add(PortList *list, ScorePort port)
{
    for (uint32_t i = list->count; i-- > 0;) {
        const ScorePort *const known = &list->ports[i];
        if (known->kind == port.kind && !strcmp(known->name, port.name) &&
            !strcmp(known->address, port.address) && !strcmp(known->host, port.host) &&
            !strcmp(known->port, port.port)) {
            return;
        }
    }
    ARENA_APPEND(list->arena, list->ports, list->count, port);
}

static void add_declaration(PortList *list, const Action *action)
{
    Arena *const arena = list->arena;
    if (action->kind == ACTION_OSC_RECEIVE) {
        add(list, (ScorePort){PORT_OSC_IN, action->channel->spelling, "",
                              spell(arena, action->value), spell(arena, action->address)});
    }
    for (uint32_t i = 0; action->kind == ACTION_OSC_SEND && i < action->items.count;
         i += TARGET_ITEMS) {
        Expr *const *const target = action->items.items + i;
        add(list, (ScorePort){PORT_OSC_OUT, action->channel->spelling, spell(arena, target[0]),
                              spell(arena, target[1]), spell(arena, target[2])});
    }
}

// To a channel that was declared with no address, a message gives one as its first argument.
static void add_message(PortList *list, uint32_t declared_count, const Score *score,
                        const Action *action)
{
    const char *const receiver = spell(list->arena, action->value);
    for (uint32_t i = 0; i < declared_count && action->items.count; ++i) {
        ScorePort port = list->ports[i];
        if (port.kind == PORT_OSC_OUT && !port.address[0] && strcmp(port.name, receiver) == 0) {
            port.address = spell(list->arena, action->items.items[0]);
            add(list, port);
        }
    }
    const Name *const name = name_find(&score->names, receiver, strlen(receiver));
    if (!name || !name->channel) {
        add(list, (ScorePort){PORT_MESSAGE, receiver, "", "", ""});
    }
}

const ScorePort *score_ports(const Score *score, Arena *arena, uint32_t *count)
{
    PortList list = {.arena = arena};
    for (size_t i = 0; i < score->action_count; ++i) {
        add_declaration(&list, score->actions[i]);
    }
    const uint32_t declared_count = list.count;
    for (size_t i = 0; i < score->action_count; ++i) {
        if (score->actions[i]->kind == ACTION_MESSAGE && score->actions[i]->value) {
            add_message(&list, declared_count, score, score->actions[i]);
        }
    }
    *count = list.count;
    return list.ports;
}
