#include "runtime/cli/optimize/findings.h"

#include "runtime/files/output_kind.h"
#include "runtime/files/xml_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ROWS = 24, MAX_NAMES_IN_A_ROW = 4 };
static const char *const LEVEL_NAMES[AUDIO_LEVELS] = {"full", "half", "quarter"};

static void print_row(FILE *out, const Model *model, const Version *version, bool is_chosen)
{
    fprintf(out, "%c %5.1f%%  %7.4f ", is_chosen ? '*' : ' ', 100 * version->cost,
            version->quality);
    bool is_original = true;
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        uint32_t count = 0;
        for (uint32_t i = 0; i < model->node_count; ++i) {
            if (version->levels[i] != level) {
                continue;
            }
            if (count == 0) {
                fprintf(out, "%s 1/%u:", is_original ? "" : ";", 1U << level);
                is_original = false;
            }
            if (count++ < MAX_NAMES_IN_A_ROW) {
                fprintf(out, " %s", model->nodes[i].name);
            }
        }
        if (count > MAX_NAMES_IN_A_ROW) {
            fprintf(out, " and %u more", count - MAX_NAMES_IN_A_ROW);
        }
    }
    fputs(is_original ? " none\n" : "\n", out);
}

void findings_table(FILE *out, const Model *model, const Front *front, const Version *chosen)
{
    const uint32_t stride = (front->count + MAX_ROWS - 1) / MAX_ROWS;
    fputs("Pareto front\n    cost  quality  nodes at a lower rate\n", out);
    for (uint32_t i = 0; i < front->count; ++i) {
        const Version *const version = &front->versions[i];
        if (i % stride == 0 || i + 1 == front->count || version == chosen) {
            print_row(out, model, version, version == chosen);
        }
    }
    if (stride > 1) {
        fprintf(out, "  (one in %u of its %u versions; --svg plots them all)\n", stride,
                front->count);
    }
}

enum { LEFT = 70, RIGHT = 610, TOP = 50, BOTTOM = 350, TICKS = 5 };

typedef struct Mark {
    int radius;
    const char *colour, *remark;
} Mark;

static const Mark PLAIN_MARK = {3, "#2a6fb0", ""};
static const Mark CHOSEN_MARK = {6, "#c8431d", ", chosen"};

static double plot_x(double cost)
{
    return LEFT + (RIGHT - LEFT) * cost;
}

static double plot_y(double quality, double span)
{
    return TOP + (BOTTOM - TOP) * (1 - quality) / span;
}

static void draw_axes(FILE *out, double span)
{
    for (uint32_t i = 0; i <= TICKS; ++i) {
        const double share = (double)i / TICKS;
        const double x = plot_x(share);
        const double y = plot_y(1 - share * span, span);
        fprintf(out,
                "<path d='M%.1f %dV%dM%d %.1fH%d' stroke='#ddd'/>"
                "<text x='%.1f' y='%d' text-anchor='middle'>%.0f%%</text>"
                "<text x='%d' y='%.1f' text-anchor='end'>%.4g</text>\n",
                x, TOP, BOTTOM, LEFT, y, RIGHT, x, BOTTOM + 18, 100 * share, LEFT - 8, y + 4,
                1 - share * span);
    }
    fprintf(out,
            "<text x='%d' y='%d' text-anchor='middle'>cost, as a share of the original's</text>\n"
            "<text transform='translate(18 %d) rotate(-90)' text-anchor='middle'>quality</text>\n",
            (LEFT + RIGHT) / 2, BOTTOM + 40, (TOP + BOTTOM) / 2);
}

void findings_plot(FILE *out, const char *title, const Front *front, const Version *chosen)
{
    static const double spans[] = {0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1};
    const double *span = spans;
    while (*span < 1 && 1 - front->versions[front->count - 1].quality > *span) {
        ++span;
    }
    fputs("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 640 400' font-family='sans-serif' "
          "font-size='12'>\n<rect width='640' height='400' fill='white'/>\n"
          "<text x='70' y='28' font-size='15'>The best versions of ",
          out);
    xml_write_text(out, title);
    fputs("</text>\n", out);
    draw_axes(out, *span);
    fprintf(out, "<path fill='none' stroke='#2a6fb0' d='M%d %d", RIGHT, TOP);
    for (uint32_t i = 1; i < front->count; ++i) {
        fprintf(out, "V%.1fH%.1f", plot_y(front->versions[i].quality, *span),
                plot_x(front->versions[i].cost));
    }
    fputs("'/>\n", out);
    for (const Version *version = front->versions; version < front->versions + front->count;
         ++version) {
        const Mark *const mark = version == chosen ? &CHOSEN_MARK : &PLAIN_MARK;
        fprintf(out,
                "<circle cx='%.1f' cy='%.1f' r='%d' fill='%s'><title>cost %.1f%%, quality "
                "%.4f%s</title></circle>\n",
                plot_x(version->cost), plot_y(version->quality, *span), mark->radius, mark->colour,
                100 * version->cost, version->quality, mark->remark);
    }
    fputs("</svg>\n", out);
}

const char *findings_quoted(Arena *arena, const char *text)
{
    char *const quoted = ARENA_NEW(arena, char, 2 * strlen(text) + 3);
    char *end = quoted;
    *end++ = '"';
    for (; *text; ++text) {
        if (strchr("\"\\\n", *text)) {
            *end++ = '\\';
        }
        *end++ = *text == '\n' ? 'n' : *text;
    }
    *end = '"';
    return quoted;
}

// The first name that the score does not have yet.
static const char *fresh_name(Arena *arena, const char *score, uint32_t level)
{
    const char *name = arena_format(arena, "dsp::at_%s_rate", LEVEL_NAMES[level]);
    for (uint32_t number = 2; strstr(score, name); ++number) {
        name = arena_format(arena, "dsp::at_%s_rate_%u", LEVEL_NAMES[level], number);
    }
    return name;
}

const char *findings_score(Arena *arena, const char *score, const Model *model,
                           const Version *version)
{
    char *text = NULL;
    size_t size = 0;
    FILE *const out = open_memstream(&text, &size);
    fprintf(out, "%s" OPTIMIZED_HEADING "%.0f%% of the cost, at a quality of %.3f.\n", score,
            100 * version->cost, version->quality);
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        if (!memchr(version->levels, (int)level, model->node_count)) {
            continue;
        }
        fprintf(out, "@dsp_def %s := dsp::undersample(%u", fresh_name(arena, score, level),
                1U << level);
        for (uint32_t i = 0; i < model->node_count; ++i) {
            if (version->levels[i] == level) {
                fprintf(out, ",\n    %s", findings_quoted(arena, model->nodes[i].name));
            }
        }
        fputs(")\n", out);
    }
    fclose(out);
    const char *const result = arena_copy_text(arena, text, size);
    free(text);
    return result;
}
