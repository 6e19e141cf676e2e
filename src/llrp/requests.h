/* What each message of a client does, as rows of a table. */
#ifndef SDRFID_LLRP_REQUESTS_H
#define SDRFID_LLRP_REQUESTS_H

#include "llrp/device.h"

struct llrp_request {
    unsigned type, response; /* 0 if it has no response with a status */

    /* Either may be NULL. The first changes nothing if it refuses; the second adds to a success. */
    bool (*obey)(struct llrp_device *device, const struct llrp_node *message,
                 struct llrp_fault *fault);
    void (*answer)(const struct llrp_device *device, const struct llrp_node *message,
                   struct llrp_writer *writer);
};

/* NULL if a client may not send it. */
const struct llrp_request *llrp_request_of(unsigned type);

#endif
