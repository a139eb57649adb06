#include "audio/faust/modules/safeguards.h"

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NAME_BYTES = 128 };

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static const void *library_of(const char *name)
{
    Dl_info info;
    return dladdr(dlsym(RTLD_DEFAULT, name), &info) ? info.dli_fbase : NULL;
}

static bool is_mathematics(const char *name)
{
    static const char *const in_libc[] = {"abs", "isnan", "isnanf", "isinf", "isinff"};
    for (size_t i = 0; i < sizeof in_libc / sizeof *in_libc; ++i) {
        if (strcmp(name, in_libc[i]) == 0) {
            return true;
        }
    }
    // These take pointers or set the rounding mode, and Faust has no use for either.
    static const char *const unsafe[] = {"fe", "sincos", "nan", "remquo", "modf", "frexp"};
    for (size_t i = 0; i < sizeof unsafe / sizeof *unsafe; ++i) {
        if (starts_with(name, unsafe[i])) {
            return false;
        }
    }
    return !strchr(name, '_') && library_of(name) && library_of(name) == library_of("sin");
}

// Returns a reason to refuse the outside symbol that `line` declares, or NULL.
static const char *check_symbol(const char *line, bool allow_system, char *name)
{
    const bool is_function = starts_with(line, "declare ");
    const bool is_variable = line[0] == '@' && line[1] != '"' && strstr(line, " = external ");
    if (!is_function && !is_variable) {
        return NULL;
    }
    const bool is_allocation = starts_with(line, "declare i8* @calloc(i64, i64)") ||
                               starts_with(line, "declare void @free(i8*)");
    if (is_allocation || sscanf(strchr(line, '@'), "@%127[^( ]", name) != 1 ||
        starts_with(name, "llvm.")) {
        return NULL;
    }
    if (!dlsym(RTLD_DEFAULT, name)) {
        return "there is no C function or variable called ";
    }
    return allow_system || (is_function && is_mathematics(name))
               ? NULL
               : "only with --allow-system may Faust use the C name ";
}

static void write_safe_division(FILE *out, const char *operation, const char *by_minus_one)
{
    fprintf(out,
            "define internal i32 @colla.%s(i32 %%a, i32 %%b, float** %%outputs) alwaysinline {\n"
            "  switch i32 %%b, label %%plain [i32 0, label %%zero i32 -1, label %%minus]\n"
            "plain:\n  %%result = %s i32 %%a, %%b\n  ret i32 %%result\n"
            "minus:\n  %%negated = sub i32 0, %%a\n  ret i32 %s\n"
            "zero:\n  %%silent = icmp eq float** %%outputs, null\n"
            "  br i1 %%silent, label %%done, label %%tell\n"
            "tell:\n  %%slot = getelementptr float*, float** %%outputs, i32 -1\n"
            "  %%flag = load float*, float** %%slot\n  store float 1.0, float* %%flag\n"
            "  br label %%done\n"
            "done:\n  ret i32 0\n}\n",
            operation, operation, by_minus_one);
}

static bool rewrite_division(FILE *out, const char *line, bool in_compute)
{
    char name[NAME_BYTES], operation[8], a[64], b[64]; // NOLINT(readability-isolate-declaration)
    if (sscanf(line, " %%%127s = %7s i32 %63[^,], %63s", name, operation, a, b) != 4 ||
        (strcmp(operation, "sdiv") != 0 && strcmp(operation, "srem") != 0)) {
        return false;
    }
    fprintf(out, "  %%%s = call i32 @colla.%s(i32 %s, i32 %s, float** %s)\n", name, operation, a, b,
            in_compute ? "%outputs" : "null");
    return true;
}

// Faust trusts the range that it infers for an index, and a NaN lies in no range. The array's type
// is on the same line if it is a global one, and otherwise in a cast on the line before.
static bool rewrite_index(FILE *out, const char *line, const char *line_before)
{
    char name[NAME_BYTES];
    char element[16];
    const char *const index = strrchr(line, ',');
    if (sscanf(line, " %%%127s = getelementptr inbounds %15[a-z0-9], ", name, element) != 2 ||
        !index || !starts_with(index, ", i32 %")) {
        return false;
    }
    const char *const array = strchr(line, '[') ? line : strstr(line_before, " = bitcast [");
    const uint64_t length = array ? strtoull(strchr(array, '[') + 1, NULL, 10) : 0;
    if (length > 0) {
        fprintf(out, "  %%within.%s = call i32 @llvm.umin.i32(%s, i32 %u)\n%.*s, i32 %%within.%s\n",
                name, index + 2, (uint32_t)(length - 1), (int)(index - line), line, name);
    }
    return length > 0;
}

// Reordered arithmetic would make the bits depend on the size of the block.
static void write_in_order(FILE *out, const char *line)
{
    const char *const fast = starts_with(line, "  ") ? strstr(line, " fast ") : NULL;
    if (fast) {
        fprintf(out, "%.*s%s\n", (int)(fast - line), line, fast + strlen(" fast"));
    } else {
        fprintf(out, "%s\n", line);
    }
}

char *safeguards_add(char *code, bool allow_system, char *problem, size_t problem_bytes)
{
    char *result = NULL;
    size_t size = 0;
    FILE *const out = open_memstream(&result, &size);
    char name[NAME_BYTES];
    const char *refusal = NULL;
    bool in_compute = false;
    for (const char *line = NULL, *before = ""; !refusal && (line = strsep(&code, "\n"));
         before = line) {
        refusal = check_symbol(line, allow_system, name);
        if (starts_with(line, "define ")) {
            in_compute = strstr(line, "%outputs") != NULL;
        }
        if (!rewrite_division(out, line, in_compute) && !rewrite_index(out, line, before)) {
            write_in_order(out, line);
        }
    }
    write_safe_division(out, "sdiv", "%negated");
    write_safe_division(out, "srem", "0");
    fputs("declare i32 @llvm.umin.i32(i32, i32)\n", out);
    fclose(out);
    if (refusal) {
        snprintf(problem, problem_bytes, "%s%s", refusal, name);
        free(result);
        return NULL;
    }
    return result;
}
