/* How far a parallel write reaches, found with UCODE 7's Tag Power Indicator.
 *
 * The indicator is asked at a lowered level and leaves its verdict in SL, which is then probed at
 * full power on the sensitive link. Levels are in dB over full power, and so negative. */
#ifndef SDRFID_PROVISION_REACH_H
#define SDRFID_PROVISION_REACH_H

#include "provision/listing.h"

struct reach {
    double level_db;
    bool limited_by_hearing; /* and not by the power that was listed with */
};

/* The level to write at: what the listed tags need, but so little that any tag which it can write
 * is heard at full power. `lacking` has an answer for each of them, heard if it is out of reach. */
enum status reach_plan(struct listing *listing, const struct taglist *tags, struct reach *reach,
                       struct answer *lacking, struct error *error);

/* Whether a tag that passes the filters answers that it could be written, though it is not invited
 * (see ucode/parallel.h). That holds for the present channel only; in doubt, it does. */
bool reach_finds_stranger(struct listing *listing, const struct reach *reach,
                          const struct filters *filters);

/* The air time to allow for that. */
double reach_stranger_check_us(const struct phy *phy, const struct filters *filters);

#endif
