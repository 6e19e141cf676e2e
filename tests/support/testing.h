/* cmocka, and helpers that every test wants. */
#ifndef SDRFID_TESTS_TESTING_H
#define SDRFID_TESTS_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/bits.h"
#include "base/numeric.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

/* cmocka's assertions return as far as static analysis can tell. */
void fail_test(const char *file, int line, const char *format, ...)
    __attribute__((noreturn, format(printf, 3, 4)));
#define FAIL_TEST(...) fail_test(__FILE__, __LINE__, __VA_ARGS__)
#define REQUIRE(condition) ((condition) ? (void)0 : FAIL_TEST("%s", #condition))

void check_between(const char *file, int line, const char *what, double value, double least,
                   double most);
void check_contains(const char *file, int line, const char *text, const char *part);
#define assert_between(value, least, most)                                                         \
    check_between(__FILE__, __LINE__, #value, value, least, most)
#define assert_near(value, wanted, error)                                                          \
    assert_between(value, (wanted) - (error), (wanted) + (error))
#define assert_contains(text, part) check_contains(__FILE__, __LINE__, text, part)

/* For a call that fills a variable named `error`. */
#define assert_ok(call) ((call) == STATUS_OK ? (void)0 : FAIL_TEST("%s: %s", #call, error.text))
#define assert_refused(call, part) (REQUIRE((call) != STATUS_OK), assert_contains(error.text, part))

/* From '0' and '1', with hex after an 'x' up to the next blank: "01 x1600". */
struct bits bits_of(const char *text);
struct bits with_crc(const char *text);

/* The value that this share of them stays within. Sorts them. */
double percentile(double *values, size_t count, double share);

/* The strings stay valid for the next few calls. */
const char *hex_of(const struct bits *bits);
const char *text_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
