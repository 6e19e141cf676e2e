#include "station/annotate.h"

#include <stdio.h>

void annotate_reply(struct recorder *recorder, const struct reply *reply)
{
    if (!recorder || reply->verdict < VERDICT_UNCLEAR)
        return;
    char comment[4 * EPC_MAX_WORDS + 2] = "";
    if (reply->verdict != VERDICT_GOOD) {
        snprintf(comment, sizeof comment,
                 reply->verdict == VERDICT_UNCLEAR ? "unclear" : "bad CRC");
    } else if (reply->kind == REPLY_RN16) {
        snprintf(comment, sizeof comment, "%04X", reply->number);
    } else if (reply->has_identity) {
        struct bits epc;
        identity_epc(&reply->identity, &epc);
        bits_to_hex(&epc, comment);
    }
    const char *label = reply->kind == REPLY_RN16  ? "RN16"
                        : reply->kind == REPLY_EPC ? "EPC"
                                                   : "reply";
    recorder_annotate(recorder, reply->quality.start, reply->quality.end, label, comment);
}
