// Functions that ask about the performance and the score.
#include "lang/interp/state.h"
#include "lang/interp/builtins/builtin.h"
#include "lang/interp/eval.h"
#include "lang/interp/message.h"
#include "lang/interp/task.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"

#include <math.h>

typedef enum Shape { SHAPE_LENGTH, SHAPE_TAB, SHAPE_MAP } Shape;

static Value send_message(const Call *call)
{
    message_send(call->interp, call->env, call->site, NULL, call->arguments[0], call->arguments + 1,
                 call->count - 1);
    return UNDEFINED;
}

static Value parent_of(const Call *call)
{
    const Task *const task = task_of(call->arguments[0]);
    return task && task->parent->parent ? task_handle(task->parent) : UNDEFINED;
}

static Value is_descendant(const Call *call)
{
    const Task *const task = task_of(call->arguments[0]);
    const Value ancestor = call->arguments[1];
    for (const Task *outer = task ? task->parent : NULL; outer && heap_spend(call->heap, 1);
         outer = outer->parent) {
        if (outer == task_of(ancestor) ||
            (ancestor.kind == VALUE_PROCESS && outer->routine == ancestor.routine)) {
            return value_boolean(true);
        }
    }
    return value_boolean(false);
}

static Value active(const Call *call)
{
    return call->arguments[0].kind == VALUE_PROCESS
               ? live_instances(call->interp, call->arguments[0].routine)
               : call_refuse_argument(call, 0, "a process");
}

static Value count_active(const Call *call)
{
    const Value handles = active(call);
    return handles.kind == VALUE_TAB ? value_integer(handles.list->count) : handles;
}

static Value is_platform(const Call *call)
{
    return value_boolean(call->builtin->variant);
}

static Value local_tempo(const Call *call)
{
    return value_real(60 * timing_rate(call->interp, &call->env.task->timing));
}

static Value local_position(const Call *call)
{
    const Task *const task = call->env.task;
    return value_real(
        time_between(time_of(task->first_position), timing_position(call->interp, &task->timing)));
}

static Value is_fast_forward(const Call *call)
{
    return value_boolean(transport_is_silent(&call->interp->transport));
}

static double written_beats(Duration duration)
{
    const Expr *const amount = duration.amount;
    if (!amount) {
        return 0;
    }
    return duration.unit == UNIT_BEATS && amount->kind == EXPR_CONSTANT &&
                   value_is_number(amount->constant)
               ? fmax(0, value_number(amount->constant))
               : NAN;
}

// NAN unless it is written in constant beats.
static double written_length(const Call *call, const Action *action)
{
    double length = 0;
    if (action->kind == ACTION_GROUP) {
        for (const Action *inner = action->body->first; inner && heap_spend(call->heap, 1);
             inner = inner->next) {
            const bool continues =
                inner->kind == ACTION_AWAIT_END || inner->kind == ACTION_AWAIT_DESCENDANTS;
            length += continues ? NAN : written_beats(inner->delay);
        }
    } else if (action->kind == ACTION_CURVE) {
        for (const CurvePart *part = action->parts;
             action->part_count && part < action->parts + action->part_count; ++part) {
            double sum = part->nim ? NAN : 0;
            for (uint32_t i = 0; i < part->point_count && heap_spend(call->heap, 1); ++i) {
                sum += written_beats(part->points[i].delay);
            }
            if (isnan(sum) || sum > length) {
                length = sum;
            }
        }
    } else if (action->kind == ACTION_LOOP || action->kind == ACTION_WHENEVER) {
        const Duration during = action->attributes && !action->attributes->until
                                    ? action->attributes->during
                                    : (Duration){0};
        if (!during.amount) {
            length = NAN;
        } else if (during.unit == UNIT_COUNT && action->kind == ACTION_LOOP) {
            length = written_beats((Duration){during.amount, UNIT_BEATS}) *
                     written_beats(action->period);
        } else {
            length = written_beats(during);
        }
    }
    return length;
}

static Value specified_duration(const Call *call)
{
    const Score *const score = call->interp->score;
    const Text *const text = call->arguments[0].text;
    const Name *const name = name_find(&score->names, text->bytes, text->length_bytes);
    double beats = NAN;
    if (name && name->label) {
        beats = written_length(call, score->labelled[name->label - 1]);
    } else if (name && name->event) {
        beats = score->events[name->event - 1].duration_beats;
    }
    return isnan(beats) ? value_integer(-1) : value_real(beats);
}

// The latest value comes first.
static Value history(const Call *call)
{
    const Expr *const site = call->site;
    const Expr *const written =
        (site->kind == EXPR_CALL || site->kind == EXPR_METHOD) && site->count == 2
            ? site->operands[1]
            : NULL;
    if (!written || written->kind != EXPR_VARIABLE) {
        return call_refuse(call, "its argument must be written as a variable");
    }
    const Shape shape = (Shape)(call->builtin->variant % 3);
    const Recall recall = (Recall)(call->builtin->variant / 3);
    if (shape == SHAPE_LENGTH) {
        return value_integer(written->variable->history);
    }
    const Variable *const variable = variable_of(call->interp, call->env.frame, written->variable);
    List *const result = list_new(call->heap, 0);
    const PastValue *past = NULL;
    for (uint32_t age = 0; (past = variable_past(variable, age)) && !call->heap->fault; ++age) {
        if (shape == SHAPE_MAP) {
            list_push(call->heap, result, value_integer(age + 1));
        }
        list_push(call->heap, result, past_recall(past, recall));
    }
    if (call->heap->fault) {
        return UNDEFINED;
    }
    return value_list(shape == SHAPE_MAP ? VALUE_MAP : VALUE_TAB, result);
}

// Functions are interpreted, and @name_compiled is another name for @name.
static Value compilation(const Call *call)
{
    (void)call;
    return value_boolean(true);
}

#define IGNORED(name) BUILTIN(name, "*", NULL, 0)

const Builtin state_builtins[] = {
    BUILTIN("send_message", ".*", send_message, 0),
    BUILTIN("exe_parent", ".", parent_of, 0),
    BUILTIN("exe_child_of", "..", is_descendant, 0),
    BUILTIN("active", ".", active, 0),
    BUILTIN("number_active", ".", count_active, 0),
    BUILTIN("arch_linux", "", is_platform, true),
    BUILTIN("arch_darwin", "", is_platform, false),
    BUILTIN("arch_windows", "", is_platform, false),
    BUILTIN("local_tempo", "", local_tempo, 0),
    BUILTIN("local_beat_position", "", local_position, 0),
    BUILTIN("is_fastforward", "", is_fast_forward, 0),
    BUILTIN("specified_duration", "s", specified_duration, 0),
    BUILTIN("history_length", "v", history, SHAPE_LENGTH),
    BUILTIN("tab_history", "v", history, SHAPE_TAB),
    BUILTIN("tab_history_date", "v", history, SHAPE_TAB + 3 * RECALL_SECONDS),
    BUILTIN("tab_history_rdate", "v", history, SHAPE_TAB + 3 * RECALL_BEATS),
    BUILTIN("map_history", "v", history, SHAPE_MAP),
    BUILTIN("map_history_date", "v", history, SHAPE_MAP + 3 * RECALL_SECONDS),
    BUILTIN("map_history_rdate", "v", history, SHAPE_MAP + 3 * RECALL_BEATS),
    BUILTIN("history_tab", "v", history, SHAPE_TAB),
    BUILTIN("history_tab_date", "v", history, SHAPE_TAB + 3 * RECALL_SECONDS),
    BUILTIN("history_tab_rdate", "v", history, SHAPE_TAB + 3 * RECALL_BEATS),
    BUILTIN("history_map", "v", history, SHAPE_MAP),
    BUILTIN("history_map_date", "v", history, SHAPE_MAP + 3 * RECALL_SECONDS),
    BUILTIN("history_map_rdate", "v", history, SHAPE_MAP + 3 * RECALL_BEATS),
    BUILTIN("compilation", "*", compilation, 0),
    IGNORED("set_osc_handling_tab"),
    IGNORED("set_osc_handling_double"),
    IGNORED("set_osc_handling_int64"),
    IGNORED("set_max_message_sent_instantaneously"),
    IGNORED("knn_delete"),
    IGNORED("bounded_integrate_inv"),
    IGNORED("filter_max_t"),
    IGNORED("filter_median_t"),
    IGNORED("filter_min_t"),
    IGNORED("window_filter_t"),
    IGNORED("simplify_lang_v"),
    IGNORED("simplify_radial_distance_t"),
    IGNORED("simplify_radial_distance_v"),
    IGNORED("map_normalize"),
    IGNORED("midi_track2ascii"),
    IGNORED("performance_data"),
    IGNORED("score_tempi"),
    IGNORED("score_duration"),
    IGNORED("map_compose"),
    IGNORED("succession"),
    IGNORED("rplot"),
    IGNORED("plot"),
    IGNORED("gnuplot"),
    IGNORED("dump"),
    IGNORED("dumpvar"),
    IGNORED("loadvar"),
    IGNORED("Tracing"),
    IGNORED("UnTracing"),
    {0}};
