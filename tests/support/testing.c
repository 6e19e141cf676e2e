#include "support/testing.h"

#include "base/crc.h"

void fail_test(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_error("%s:%d: ", file, line);
    vprint_error(format, arguments);
    print_error("\n");
    va_end(arguments);
    _fail(file, line);
    abort();
}

void check_between(const char *file, int line, const char *what, double value, double least,
                   double most)
{
    if (!(value >= least && value <= most))
        fail_test(file, line, "%s is %.9g, not %.9g to %.9g", what, value, least, most);
}

void check_contains(const char *file, int line, const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_test(file, line, "\"%s\" is not in \"%.900s\"", part, text ? text : "(nothing)");
}

struct bits bits_of(const char *text)
{
    struct bits bits = {0};
    for (bool hex = false; *text; text++) {
        if (*text == ' ' || *text == 'x')
            hex = *text == 'x';
        else
            bits_append(&bits, strtoul((char[]){*text, 0}, NULL, 16), hex ? 4 : 1);
    }
    return bits;
}

struct bits with_crc(const char *text)
{
    struct bits bits = bits_of(text);
    crc16_append(&bits);
    return bits;
}

enum { TEXT_SIZE = 8192 };

static char *next_text(void)
{
    static char texts[16][TEXT_SIZE];
    static size_t next;
    return texts[next++ % COUNT_OF(texts)];
}

const char *hex_of(const struct bits *bits)
{
    char *text = next_text();
    bits_to_hex(bits, text);
    return text;
}

const char *text_of(const char *format, ...)
{
    char *text = next_text();
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, TEXT_SIZE, format, arguments);
    va_end(arguments);
    return text;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double percentile(double *values, size_t count, double share)
{
    qsort(values, count, sizeof *values, compare);
    return count ? values[(size_t)ceil(share * (double)count) - 1] : NAN;
}
