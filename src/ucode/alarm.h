/* Asks whether armed tags are in the field, in both of NXP's ways. Neither needs an ACK. */
#ifndef SDRFID_UCODE_ALARM_H
#define SDRFID_UCODE_ALARM_H

#include "reader/prober.h"

/* EAS_Alarm, for G2X, G2iL and G2iM. Only tags in the ready state answer, as all are after a
 * Select. As a `control`, it is sent with a wrong inverse, and no tag does. */
void alarm_ask_eas(struct prober *prober, bool control, struct answer *answer);

/* Sends the tags that a Query with `sel` and `flag` reaches to the arbitrate state, where they
 * ignore EAS_Alarm. */
void alarm_park(struct prober *prober, unsigned sel, struct flag flag);

/* The two halves of "armed", for chips with a PSF: another maker's bit 20Fh means
 * something else. */
struct command alarm_select_nxp(unsigned target, enum select_action action);
struct command alarm_select_psf(unsigned target, enum select_action action);

/* Applies `action` to the NXP tags whose bit 20Fh is, or may be, the end of a 496-bit EPC. */
void alarm_send_impostors(struct select_sink sink, unsigned target, enum select_action action);

/* As the first filters: keeps the UCODEs whose PSF is set, and G2iL, which can be
 * selected only on the whole word, in its usual configurations. */
void alarm_psf_filters(struct filters *filters);

/* Matches the chips that know EAS_Alarm, armed or not: NXP's without an extended TID. */
struct command alarm_select_eas_chips(unsigned target, enum select_action action);

struct alarm_state {
    bool eas, psf;
};

/* One answer from the tags that pass the filters, proved against noise. */
enum status alarm_check(struct station *station, const struct filters *filters,
                        struct alarm_state *state, struct error *error);

#endif
