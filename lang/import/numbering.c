#include "lang/import/numbering.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

// Notation programs give a bar that does not count the number 0, or such as X1.
static long value_of(const Bar *bar)
{
    return strtol(bar->number, NULL, 10);
}

static bool is_short(const Bar *bar)
{
    return bar->length > 0 && bar->length < bar->signature;
}

static void find_movements(Notation *notation)
{
    Bar *const bars = notation->bars;
    uint32_t movement = 1;
    long latest = 0;
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        const long value = value_of(&bars[i]);
        if (value == 1 && latest > 1 && !bars[i].endings) {
            ++movement;
            bars[i - 1].movement += !value_of(&bars[i - 1]) && is_short(&bars[i - 1]);
        }
        bars[i].movement = movement;
        latest = value ? value : latest;
    }
}

void settle_numbering(Notation *notation)
{
    find_movements(notation);
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        Bar *const bar = &notation->bars[i];
        const Bar *const before = i && bar[-1].movement == bar->movement ? bar - 1 : NULL;
        const bool completes = before && is_short(before) && !before->lead &&
                               before->length + bar->length == bar->signature;
        const bool opens = !before && i + 1 < notation->bar_count;
        if (is_short(bar) && (opens || completes || !value_of(bar))) {
            bar->lead = bar->signature - bar->length;
        }
        bar->printed_number = completes && !value_of(bar) ? before->number : bar->number;
    }
}

static void add_number(Page *page, const char *number)
{
    char *const plain = arena_format(page->arena, "%.60s", number);
    label_make_safe(plain, true);
    if (strcasecmp(plain, "in") == 0 || !plain[0]) {
        page_add(page, " \"%s\"", plain);
    } else {
        page_add_label(page, plain);
    }
}

const char *bar_statement(Arena *arena, const Bar *bar, const Bar *before)
{
    const bool has_metre = bar->signature && bar->metre_unit;
    const bool changes_metre = has_metre && (!before || before->signature != bar->signature ||
                                             before->metre_unit != bar->metre_unit);
    const bool changes_movement = bar->movement != (before ? before->movement : 1);
    if (!changes_metre && !changes_movement && !(has_metre && bar->lead)) {
        return NULL;
    }
    const double unit_ticks = has_metre ? 4.0 * QUARTER_TICKS / bar->metre_unit : 1;
    Page page = {.arena = arena};
    page_add(&page, "@bar");
    add_number(&page, bar->printed_number);
    if (has_metre && bar->lead) {
        char beat[TEXT_NUMBER_BYTES];
        text_write_number(1 + (double)bar->lead / unit_ticks, 12, beat);
        page_add(&page, " beat %s", beat);
    }
    if (changes_movement) {
        page_add(&page, " movement %u", bar->movement);
    }
    if (changes_metre) {
        page_add(&page, " in %.0f/%u", fmax(1, (double)bar->signature / unit_ticks),
                 bar->metre_unit);
    }
    return page.text;
}
