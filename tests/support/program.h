/* Runs the built program as a user would, in the test's scratch folder. In a command line, "sdrfid"
 * is the program under test and $ROOT is the checkout. */
#ifndef SDRFID_TESTS_PROGRAM_H
#define SDRFID_TESTS_PROGRAM_H

#include <jansson.h>
#include <sys/types.h>

#include "support/testing.h"

struct result {
    int status; /* 128 plus the number of a signal that ended it */
    const char *out, *err;
};

/* A shell command line. The result, and JSON taken from it, last until the next one. */
const struct result *run(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The same, failing the test unless it ends with `status`. */
const struct result *expect(int status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Expects bad usage, with a message that has `part`. */
#define assert_usage_error(part, ...) assert_contains(expect(2, __VA_ARGS__)->err, part)

/* One command in the background, with its output in NAME.out and NAME.err. */
pid_t start(const char *name, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Sends the signal, unless it is 0, and waits for the end. */
const struct result *finish(const char *name, pid_t pid, int signal_number);

/* Waits until the file holds `part`, and returns the text from there. */
const char *await_text(const char *path, const char *part);

void write_file(const char *path, const char *text);
void write_bytes(const char *path, const void *bytes, size_t size);
const char *read_file(const char *path);

/* Of the last result's JSON lines: how many have this type, and one of them (-1 is the last). */
size_t count_of(const char *type);
json_t *line_of(const char *type, int index);

/* The values of `key` in the lines of this type that have it, with a blank between them. */
const char *all_of(const char *type, const char *key);

/* A value as text, or NULL; as a number, which it must be. */
const char *text_at(const json_t *line, const char *key);
double number_at(const json_t *line, const char *key);

#define SUMMARY(key) number_at(line_of("summary", -1), key)

/* text_at(), with "(none)" for NULL. */
const char *shown_at(const json_t *line, const char *key);
#define assert_text(line, key, wanted) assert_string_equal(shown_at(line, key), wanted)

/* Starts `sdrfid emulate` on a free port, and sets $URI for later command lines. */
pid_t start_emulator(const char *options);

#endif
