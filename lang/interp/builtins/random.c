// Chance. Everything draws on the performance's one seeded generator.
#include "lang/interp/builtins/builtin.h"

#include <math.h>

typedef enum Law {
    LAW_UNIFORM_INT,
    LAW_UNIFORM_FLOAT,
    LAW_NORMAL,
    LAW_EXPONENTIAL,
    LAW_BERNOULLI,
    LAW_BINOMIAL,
    LAW_POISSON,
    LAW_GEOMETRIC,
    LAW_GAMMA
} Law;

static double unit(const Call *call)
{
    return random_unit(&call->interp->random);
}

static uint32_t below(const Call *call, uint32_t count)
{
    return (uint32_t)(unit(call) * count);
}

static Value uniform(const Call *call)
{
    return value_real(unit(call) * (call->count ? number_argument(call, 0) : 1));
}

static Value uniform_whole(const Call *call)
{
    return value_simplest(trunc(unit(call) * trunc(number_argument(call, 0))));
}

// Marsaglia and Tsang's method.
static double draw_gamma(const Call *call, double shape)
{
    const double boost = shape < 1 ? pow(1 - unit(call), 1 / shape) : 1;
    const double d = shape + (shape < 1) - 1.0 / 3;
    while (heap_spend(call->heap, 1)) {
        const double x = random_normal(&call->interp->random);
        const double v = pow(1 + x / sqrt(9 * d), 3);
        if (v > 0 && log(1 - unit(call)) < x * x / 2 + d - d * v + d * log(v)) {
            return boost * d * v;
        }
    }
    return 0;
}

static int64_t draw_count(const Call *call, Law law, double a, double b)
{
    int64_t count = 0;
    if (law == LAW_BINOMIAL) {
        for (int64_t i = value_whole(value_real(a)); i > 0 && heap_spend(call->heap, 1); --i) {
            count += unit(call) < b;
        }
        return count;
    }
    for (double sum = 0; (sum -= log(1 - unit(call))) < a && heap_spend(call->heap, 1);) {
        ++count;
    }
    return count;
}

static Value draw(const Call *call)
{
    const Law law = (Law)call->arguments[0].integer;
    const double a = number_argument(call, 1);
    const double b = number_argument(call, 2);
    switch (law) {
    case LAW_UNIFORM_INT:
        return value_simplest(ceil(a) + floor(unit(call) * (floor(b) - ceil(a) + 1)));
    case LAW_UNIFORM_FLOAT: return value_real(a + unit(call) * (b - a));
    case LAW_NORMAL: return value_real(a + b * random_normal(&call->interp->random));
    case LAW_EXPONENTIAL: return value_real(-log(1 - unit(call)) / a);
    case LAW_BERNOULLI: return value_boolean(unit(call) < a);
    case LAW_GEOMETRIC: return value_simplest(floor(log(1 - unit(call)) / log1p(-a)));
    case LAW_GAMMA: return value_real(b * draw_gamma(call, a));
    default: return value_integer(draw_count(call, law, a, b));
    }
}

// A generator is a closure that already has all the arguments of this.
static const Builtin drawing = BUILTIN("generator", "nnn", draw, 0);

static Value generator(const Call *call)
{
    const Law law = (Law)call->builtin->variant;
    const double first = number_argument(call, 0);
    const bool must_be_positive =
        law == LAW_EXPONENTIAL || law == LAW_GEOMETRIC || law == LAW_GAMMA;
    if ((must_be_positive && !(first > 0)) || (law == LAW_GEOMETRIC && first > 1)) {
        return call_refuse(call, "the first argument is outside the range of this distribution");
    }
    const Value items[] = {{.kind = VALUE_BUILTIN, .generation = UINT32_MAX, .builtin = &drawing},
                           value_integer(law),
                           call->arguments[0],
                           call->arguments[call->count - 1]};
    return value_list(VALUE_CLOSURE, list_from(call->heap, items, sizeof items / sizeof *items));
}

static Value scramble(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    List *const copy = list_from(call->heap, tab->items, tab->count);
    for (uint32_t i = copy ? copy->count : 0; i > 1; --i) {
        const uint32_t other = below(call, i);
        const Value item = copy->items[i - 1];
        copy->items[i - 1] = copy->items[other];
        copy->items[other] = item;
    }
    return value_tab(copy);
}

static Value sputter(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    List *const result = list_new(call->heap, 0);
    int64_t left = tab->count ? value_whole(call->arguments[2]) : 0;
    for (uint32_t i = 0; left > 0 && list_push(call->heap, result, tab->items[i]); --left) {
        const bool stays = unit(call) < number_argument(call, 1);
        if (!stays) {
            i = (i + 1) % tab->count;
        }
    }
    return value_tab(result);
}

const Builtin random_builtins[] = {BUILTIN("rand", "x", uniform, 0),
                                   BUILTIN("random", "", uniform, 0),
                                   BUILTIN("rand_int", "x", uniform_whole, 0),
                                   BUILTIN("rnd_uniform_int", "nn", generator, LAW_UNIFORM_INT),
                                   BUILTIN("rnd_uniform_float", "nn", generator, LAW_UNIFORM_FLOAT),
                                   BUILTIN("rnd_normal", "nn", generator, LAW_NORMAL),
                                   BUILTIN("rnd_exponential", "n", generator, LAW_EXPONENTIAL),
                                   BUILTIN("rnd_bernoulli", "n", generator, LAW_BERNOULLI),
                                   BUILTIN("rnd_binomial", "nn", generator, LAW_BINOMIAL),
                                   BUILTIN("rnd_poisson", "n", generator, LAW_POISSON),
                                   BUILTIN("rnd_geometric", "n", generator, LAW_GEOMETRIC),
                                   BUILTIN("rnd_gamma", "nn", generator, LAW_GAMMA),
                                   BUILTIN("scramble", "t", scramble, 0),
                                   BUILTIN("sputter", "tnn", sputter, 0),
                                   {0}};
