/* Everything that a subcommand needs to talk to tags, opened from the options and closed again. */
#ifndef SDRFID_CLI_READER_H
#define SDRFID_CLI_READER_H

#include "cli/invocation.h"
#include "cli/open_radio.h"
#include "cli/reader_options.h"
#include "doctor/diagnose.h"
#include "station/station.h"

struct reader {
    const struct reader_options *options;
    struct output *output;
    struct opened_radio opened;
    struct recorder *recorder;
    struct station *station;
    struct link
        ack_link; /* set only where tags are acknowledged on another link than the station's */
    struct link_request request;
    bool quiet; /* for a radio that is opened anew: do not say again that it is simulated */

    bool needs_handles; /* and so shows a long wait for one */
    double noted_s;

    /* Called between exchanges, to redraw a live view. May be set before opening. */
    void (*on_tick)(struct reader *reader);
    void *context;
};

/* Turns the carrier on, and chooses the link and the method from the measured latency. Whether or
 * not it succeeds, reader_close() must follow. */
enum status reader_open(struct reader *reader, const struct invocation *invocation,
                        const struct reader_options *options, enum method_choice choice,
                        struct error *error);

/* Changes to the fastest link that the options allow, for work without ACKs. */
enum status reader_use_probing_link(struct reader *reader, struct error *error);

/* Changes to a link that gives handles, or refuses a radio that is too slow, with the remedy. */
enum status reader_require_handle(struct reader *reader, struct error *error);

/* Adds air time, link, radio and stream counters to a summary. */
void reader_describe(const struct reader *reader, struct record *summary);

/* "cut-through, FM0 40 kHz, Tari 25 us, latency 600 us (simulated)" */
void reader_describe_link(const struct reader *reader, char *text, size_t size);

/* Turns the carrier off. Returns `status` unless that is STATUS_OK or the radio has failed. */
enum status reader_close(struct reader *reader, enum status status, struct error *error);

#endif
