/* UCODE 7's parallel encoding (data sheet 10.6.4): every such tag in the field takes the handle
 * AAAAh, so one Write reaches them all. No reply is needed, and so any latency will do. */
#ifndef SDRFID_UCODE_PARALLEL_H
#define SDRFID_UCODE_PARALLEL_H

#include "gen2/filter.h"
#include "station/station.h"

/* The SKU's 58 bits reach into the fourth word; the rest of that word is the serial
 * number's top. */
enum { PARALLEL_WORDS = 4, PARALLEL_SERIAL_BITS = 0x3F };

enum { PARALLEL_HANDLE = 0xAAAA };

/* As the first filters: keeps the chips that take part, which are UCODE 7, 7m and 7xm. */
void parallel_filters(struct filters *filters);

/* Adds UCODE 7's Tag Power Indicator: only tags with enough power to be written pass. */
enum status parallel_require_power(struct filters *filters, struct error *error);

/* Writes the EPC's first words, allowing each `wait_us`, and resets the tags. Returns the air time
 * of the writing in seconds. */
double parallel_write(struct station *station, const uint16_t words[PARALLEL_WORDS],
                      double wait_us);

#endif
