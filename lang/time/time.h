// Seconds or beats, as the exact sum of two doubles. Summed in one double, a day of short delays
// would drift by part of a sample, and `long double` differs from one processor to the next. These
// functions give the same bits on all, as long as no multiply is fused with an add. Thread: any.
#ifndef COLLA_LANG_TIME_TIME_H
#define COLLA_LANG_TIME_TIME_H

#include <math.h>
#include <stdbool.h>

// An infinite time may be compared, and given to time_between, but to nothing else.
typedef struct Time {
    double rounded; // the nearest double
    double rest;
} Time;

#define TIME_NEVER ((Time){INFINITY, 0})

static inline Time time_of(double value)
{
    return (Time){value, 0};
}

static inline bool time_is_before(Time a, Time b)
{
    return a.rounded < b.rounded || (a.rounded == b.rounded && a.rest < b.rest);
}

// `to` less `from`.
static inline double time_between(Time from, Time to)
{
    return (to.rounded - from.rounded) + (to.rest - from.rest);
}

// `small` is of the order of the last digits of `large`.
static inline Time time_joined(double large, double small)
{
    const double sum = large + small;
    return (Time){sum, small - (sum - large)};
}

// By Knuth's two-sum.
static inline Time time_sum(Time a, Time b)
{
    const double sum = a.rounded + b.rounded;
    const double of_b = sum - a.rounded;
    const double lost = (a.rounded - (sum - of_b)) + (b.rounded - of_b);
    return time_joined(sum, lost + (a.rest + b.rest));
}

static inline Time time_plus(Time time, double amount)
{
    return time_sum(time, time_of(amount));
}

static inline Time time_difference(Time a, Time b)
{
    return time_sum(a, (Time){-b.rounded, -b.rest});
}

// By Dekker's method: the halves of two doubles multiply exactly.
static inline Time time_product(double a, double b)
{
    const double splitter = 0x1p27 + 1;
    const double a_high = a * splitter - (a * splitter - a);
    const double b_high = b * splitter - (b * splitter - b);
    const double a_low = a - a_high;
    const double b_low = b - b_high;
    const double product = a * b;
    return (Time){product,
                  a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low};
}

static inline Time time_scaled(Time time, double factor)
{
    const Time product = time_product(time.rounded, factor);
    return time_joined(product.rounded, product.rest + time.rest * factor);
}

// The quotient must be below 1e290.
static inline Time time_divided(Time time, double divisor)
{
    const double quotient = time.rounded / divisor;
    return time_joined(quotient, time_between(time_product(quotient, divisor), time) / divisor);
}

#endif
