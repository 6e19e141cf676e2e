/* UCODE 7's parallel encoding (data sheet 10.6.4): every such tag in the field takes the handle
 * AAAAh, so one Write reaches them all. No reply is needed, and so any latency will do.
 *
 * The Query that opens them asks only for tags that have been invited, by a flag that outlasts
 * hops. By Gen2 that keeps all others out, but the sheet speaks of all tags, so nothing may rest on
 * it alone. */
#ifndef SDRFID_UCODE_PARALLEL_H
#define SDRFID_UCODE_PARALLEL_H

#include "gen2/filter.h"
#include "station/station.h"

/* The SKU's 58 bits reach into the fourth word; the rest of that word is the serial
 * number's top. */
enum { PARALLEL_WORDS = 4, PARALLEL_SERIAL_BITS = 0x3F };

enum { PARALLEL_HANDLE = 0xAAAA };

/* An invited tag has this flag at B, which no tag has by itself. */
enum { PARALLEL_SESSION = 3 };

#define PARALLEL_INDICATING_US 20e3

/* As the first filters: keeps the chips that take part, which are UCODE 7, 7m and 7xm. */
void parallel_filters(struct filters *filters);

/* Adds UCODE 7's Tag Power Indicator: only tags with enough power to be written pass. */
enum status parallel_require_power(struct filters *filters, struct error *error);

/* Leaves in SL the tags whose indicator finds enough power with the carrier lowered to this level,
 * and any UCODE 8. The carrier is then at full power again, and the tags are reset. */
void parallel_indicate_power(struct station *station, double level_db);

void parallel_invite(struct station *station, const struct identity *tag);
void parallel_invite_none(struct station *station);

/* Writes the EPC's first words with the carrier lowered to this level, allowing each `wait_us`, and
 * resets the tags. The caller sees to it that no hop is due within parallel_write_us(). Returns the
 * air time of the writing in seconds. */
double parallel_write(struct station *station, const uint16_t words[PARALLEL_WORDS],
                      double level_db, double wait_us);
double parallel_write_us(const struct phy *phy, double wait_us);

#endif
