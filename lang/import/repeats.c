#include "lang/import/repeats.h"

#include "lang/import/notation.h"

enum { MAX_NESTED_REPEATS = 8 };

typedef struct Repeat {
    uint32_t first_bar;
    uint32_t pass;
} Repeat;

typedef struct Walker {
    const Notation *notation;
    bool *has_returned; // for each bar: its da capo or dal segno has been obeyed
    Repeat repeat;      // the one in force
    Repeat outer[MAX_NESTED_REPEATS];
    uint32_t outer_count;
    bool returning;         // after a da capo or dal segno: no repeats, and the last endings
    uint32_t returned_from; // the bar of the latest one
} Walker;

static bool is_last_ending(const Notation *notation, uint32_t index)
{
    const Bar *const bars = notation->bars;
    for (uint32_t i = index; i < notation->bar_count && bars[i].endings == bars[index].endings;
         ++i) {
        if (bars[i].repeat_times) {
            return false;
        }
    }
    return true;
}

static bool is_played(const Walker *walker, uint32_t index)
{
    const uint32_t endings = walker->notation->bars[index].endings;
    if (!endings) {
        return true;
    }
    return walker->returning ? is_last_ending(walker->notation, index)
                             : walker->repeat.pass < 32 && endings >> walker->repeat.pass & 1U;
}

static uint32_t movement_start(const Bar *bars, uint32_t index)
{
    while (index > 0 && bars[index - 1].movement == bars[index].movement) {
        --index;
    }
    return index;
}

static uint32_t movement_end(const Notation *notation, uint32_t index)
{
    const uint32_t movement = notation->bars[index].movement;
    while (index < notation->bar_count && notation->bars[index].movement == movement) {
        ++index;
    }
    return index;
}

// A trio may be numbered afresh, and its minuet is then the movement before, which has the way out.
static uint32_t find_capo(const Notation *notation, uint32_t index)
{
    const Bar *const bars = notation->bars;
    for (uint32_t i = index + 1; i-- > 0 && bars[i].movement + 1 >= bars[index].movement;) {
        if (bars[i].fine || bars[i].to_coda) {
            return movement_start(bars, i);
        }
    }
    return bars[index].movement > 2 ? movement_start(bars, index) : 0;
}

static uint32_t find_segno(const Notation *notation, uint32_t index)
{
    while (index > 0 && !notation->bars[index].segno) {
        --index;
    }
    return index;
}

static uint32_t find_coda(const Notation *notation, uint32_t index)
{
    while (index < notation->bar_count && !notation->bars[index].coda) {
        ++index;
    }
    return index;
}

static uint32_t begin_section(Walker *walker, uint32_t index)
{
    walker->repeat = (Repeat){index, 1};
    return index;
}

static uint32_t leap_to(Walker *walker, uint32_t index)
{
    walker->outer_count = 0;
    return begin_section(walker, index);
}

static uint32_t step_forward(Walker *walker, uint32_t index)
{
    const Bar *const bars = walker->notation->bars;
    const uint32_t next = index + 1;
    if (next == walker->notation->bar_count) {
        return next;
    }
    if (bars[next].movement != bars[index].movement) {
        return leap_to(walker, next);
    }
    const bool closes = bars[index].endings ? !bars[next].endings : bars[index].repeat_times > 0;
    if (bars[next].opens_repeat) {
        if (!closes && bars[walker->repeat.first_bar].opens_repeat &&
            walker->outer_count < MAX_NESTED_REPEATS) {
            walker->outer[walker->outer_count++] = walker->repeat;
        }
        return begin_section(walker, next);
    }
    if (closes) {
        walker->repeat =
            walker->outer_count ? walker->outer[--walker->outer_count] : (Repeat){next, 1};
    }
    return next;
}

static uint32_t bar_after(Walker *walker, uint32_t index)
{
    const Notation *const notation = walker->notation;
    const Bar *const bar = &notation->bars[index];
    if (walker->returning && bar->fine) {
        walker->returning = false;
        return leap_to(walker, movement_end(notation, walker->returned_from));
    }
    if (walker->returning && bar->to_coda && find_coda(notation, index + 1) < notation->bar_count) {
        walker->returning = false;
        return leap_to(walker, find_coda(notation, index + 1));
    }
    if (bar->repeat_times && !walker->returning &&
        (bar->endings || walker->repeat.pass < bar->repeat_times)) {
        ++walker->repeat.pass;
        return walker->repeat.first_bar;
    }
    if ((bar->da_capo || bar->dal_segno) && !walker->has_returned[index]) {
        walker->has_returned[index] = walker->returning = true;
        walker->returned_from = index;
        return leap_to(walker, (bar->dal_segno ? find_segno : find_capo)(notation, index));
    }
    walker->returning &= !walker->has_returned[index];
    return step_forward(walker, index);
}

const uint32_t *playing_order(Notation *notation, uint32_t *count)
{
    Walker walker = {.notation = notation,
                     .has_returned = ARENA_NEW(notation->arena, bool, notation->bar_count),
                     .repeat.pass = 1};
    uint32_t *order = arena_grow(notation->arena, NULL, 0, sizeof *order);
    *count = 0;
    for (uint32_t index = 0, visits = 0; index < notation->bar_count;) {
        if (++visits > MAX_BARS) {
            notation_fail(notation, 0, "with its repeats it is longer than the limit of %d bars",
                          MAX_BARS);
            return NULL;
        }
        if (is_played(&walker, index)) {
            ARENA_APPEND(notation->arena, order, *count, index);
            index = bar_after(&walker, index);
        } else {
            index = step_forward(&walker, index);
        }
    }
    return order;
}
