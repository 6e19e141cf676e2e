/* The same words of memory from every tag of an inventory: while a tag is acknowledged, if that can
 * be done, and else on a visit afterwards. No password is presented. */
#ifndef SDRFID_STOCK_READOUT_H
#define SDRFID_STOCK_READOUT_H

#include "ucode/tag_reading.h"

enum { READOUT_MOST_WORDS = 256, READOUT_MOST_ERRORS = 32 };

struct memory_span {
    enum bank bank;
    uint32_t word;
    size_t count; /* 0: to the end */
};

struct readout_result {
    const char *error; /* NULL if it was read; it lasts as long as the readout */
    bool is_final;     /* the tag has answered, so there is no point in asking again */
    size_t count;
    uint16_t words[READOUT_MOST_WORDS];
};

/* Starts zeroed but for the first two. */
struct readout {
    struct memory_span span;
    struct tag_reading reading;

    /* Private. */
    size_t error_count;
    struct error errors[READOUT_MOST_ERRORS];
};

/* Whether the span is short enough to be read between two slots, and the air time to allow. */
bool readout_fits_slot(const struct readout *readout);
double readout_slot_us(const struct readout *readout, const struct phy *phy);

/* False if the tag gave no answer. */
bool readout_in_slot(struct readout *readout, struct access *access, struct readout_result *result);

/* Between tag_reading_open() and tag_reading_close(). */
void readout_visit(struct readout *readout, const struct identity *identity,
                   struct readout_result *result);

#endif
