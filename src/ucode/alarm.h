/* Asks whether armed tags are in the field, in both of NXP's ways. Neither needs an ACK. */
#ifndef SDRFID_UCODE_ALARM_H
#define SDRFID_UCODE_ALARM_H

#include "gen2/prober.h"

/* EAS_Alarm, for G2X, G2iL and G2iM. Only tags in the ready state answer, as all are after a
 * Select. As a `control`, it is sent with a wrong inverse, and no tag does. */
void alarm_ask_eas(struct prober *prober, bool control, struct answer *answer);

/* Sends the tags that are not in SL to the arbitrate state, where they ignore EAS_Alarm. */
void alarm_park_others(struct prober *prober);

/* Keeps the NXP chips that have a Config-Word. Another maker's bit 20Fh means something else. */
void alarm_require_config_word(struct filters *filters);

/* Keeps the UCODE 7 and G2iM whose PSF is set; then, with `g2il`, adds G2iL, which can be selected
 * only on the whole word, in its usual configurations. */
void alarm_psf_filters(struct filters *filters, bool g2il);

struct alarm_state {
    bool eas, psf;
};

/* One answer from the tags that pass the filters, proved against noise. They must only narrow. */
enum status alarm_check(struct station *station, const struct filters *filters,
                        struct alarm_state *state, struct error *error);

#endif
