// The assertions of the C tests. A failure prints its place and ends the test program.
#ifndef COLLA_TESTS_SUPPORT_CHECK_H
#define COLLA_TESTS_SUPPORT_CHECK_H

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__attribute__((format(printf, 3, 4))) static inline _Noreturn void
check_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: failed: ", file, line);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    fflush(NULL);
    _Exit(1);
}

static inline void check_near(const char *file, int line, const char *what, double actual,
                              double expected, double tolerance)
{
    if (!(fabs(actual - expected) <= tolerance)) {
        check_fail(file, line, "%s is %.12g, not %.12g within %g", what, actual, expected,
                   tolerance);
    }
}

static inline void check_text(const char *file, int line, const char *actual, const char *expected,
                              bool whole)
{
    if (!actual || (whole ? strcmp(actual, expected) != 0 : !strstr(actual, expected))) {
        check_fail(file, line, "got\n%s\nexpected\n%s", actual ? actual : "NULL", expected);
    }
}

#define CHECK(condition) ((condition) ? (void)0 : check_fail(__FILE__, __LINE__, "%s", #condition))
#define CHECK_NEAR(actual, expected, tolerance)                                                    \
    check_near(__FILE__, __LINE__, #actual, (double)(actual), (double)(expected), tolerance)
#define CHECK_TEXT(actual, expected) check_text(__FILE__, __LINE__, actual, expected, true)
#define CHECK_CONTAINS(actual, part) check_text(__FILE__, __LINE__, actual, part, false)

#define RUN(test) (test(), printf("ok %s\n", #test))

#endif
