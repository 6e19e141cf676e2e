/* How a call ended, and the sentence that tells a user why. */
#ifndef SDRFID_BASE_STATUS_H
#define SDRFID_BASE_STATUS_H

#include "base/cause.h"

/* The values are the program's exit codes. */
enum status {
    STATUS_OK = 0,
    STATUS_TAG = 1,   /* a tag operation failed */
    STATUS_INPUT = 2, /* bad usage, bad input, or output that cannot be written */
    STATUS_RADIO = 3,
};

enum { ERROR_TEXT_SIZE = 640 };

struct error {
    char text[ERROR_TEXT_SIZE];
    enum cause cause;
};

/* Leaves it without a cause. */
void error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Puts "context: " in front of the text, and keeps the cause. */
void error_prefix(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Sets the text and yields the status. A macro, so that static analysis sees the value. */
#define FAIL(error, code, ...) (error_set((error), __VA_ARGS__), (enum status)(code))

#define BLAME(error, why, ...) (error_set((error), __VA_ARGS__), (void)((error)->cause = (why)))
#define FAIL_FOR(error, code, why, ...) (BLAME(error, why, __VA_ARGS__), (enum status)(code))

#define FAIL_MEMORY(error) FAIL((error), STATUS_INPUT, "out of memory")

/* Returns from the calling function unless the call succeeds. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum status try_status = (call);                                                           \
        if (try_status != STATUS_OK)                                                               \
            return try_status;                                                                     \
    } while (0)

#endif
